package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestTheWalkThroughInTheManualWorks runs the first shell block of docs/keys.md.
func TestTheWalkThroughInTheManualWorks(t *testing.T) {
	page, err := os.ReadFile("../../docs/keys.md")
	if err != nil {
		t.Fatal(err)
	}
	_, block, _ := strings.Cut(strings.ReplaceAll(string(page), "\r", ""), "```sh")
	block, _, _ = strings.Cut(block, "```")
	script := strings.NewReplacer("\nc509 ", "\nexec c509 ", `"`, "'").Replace(block) + `
cmp stdout reading.json
stderr 'signed by CN=sensor-7'
-- reading.json --
{"celsius": 21.5}
`
	path := filepath.Join(t.TempDir(), "keys.txtar")
	if err := os.WriteFile(path, []byte(script), 0o666); err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{Files: []string{path}})
}
