// C509 converts, inspects and validates C509 certificates, and signs and
// verifies COSE messages under them. Run "c509 help" for the verbs.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	_ "github.com/goc509/go-c509/c509/extalg" // the command knows every algorithm
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal kills the process
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// An app is one run of the command.
type app struct {
	ctx            context.Context
	stdin          io.Reader
	stdout, stderr io.Writer

	outPath   string // -o
	stdinUsed bool
	started   bool // the arguments have been accepted
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) (exitCode int) {
	a := &app{ctx: ctx, stdin: stdin, stdout: stdout, stderr: stderr}
	root := &cobra.Command{
		Use:   "c509",
		Short: "C509 certificates: X.509 in CBOR, for COSE and EDHOC",
		Long: `C509 certificates: X.509 in CBOR, for COSE and EDHOC.

An input is a path, or - for standard input. Its format is found from its content.

Exit codes:
  0  done
  1  rejected: untrusted, a bad signature, a failed fetch or handshake
  2  wrong usage
  3  input unreadable, over a limit, or not expressible in the format asked for`,
		Example: `  c509 convert chain.pem -o chain.c509
  c509 sign firmware.bin --key key.pem --chain chain.c509 -o firmware.cose
  c509 verify firmware.cose --roots ca.pem -o firmware.bin`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(a.convertCommand(), a.inspectCommand(), a.hashCommand(), a.sizesCommand(), a.validateCommand(), a.signCommand(), a.verifyCommand(),
		a.encryptCommand(), a.decryptCommand(), a.keygenCommand(), a.requestCommand(), a.issueCommand(), a.bundleCommand(),
		a.serveCommand(), a.fetchCommand(), a.edhocCommand())
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteC()
	if err == nil {
		return exitDone
	}
	a.notef("c509: %v", err)
	if exitCode = exitCodeOf(err); !a.started {
		exitCode = exitUsage
	}
	if exitCode == exitUsage {
		a.notef("Run '%s --help' for usage.", cmd.CommandPath())
	}
	return exitCode
}

// verb completes a command. It takes one argument for each of the named operands.
func (a *app) verb(cmd *cobra.Command, operands []string, run func(args []string) error) *cobra.Command {
	cmd.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) < len(operands):
			return fmt.Errorf("%s is missing", operands[len(args)])
		case len(args) > len(operands):
			return fmt.Errorf("unexpected argument %q", args[len(operands)])
		}
		return nil
	}
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		a.started = true
		return run(args)
	}
	return cmd
}

// notef writes one message for the user. Whatever is in it, it stays text.
func (a *app) notef(format string, args ...any) {
	fmt.Fprintln(a.stderr, escapeLines(fmt.Sprintf(format, args...)))
}
