package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/armor"
	"github.com/goc509/go-c509/internal/envelope"
	"github.com/goc509/go-c509/pemfmt"
)

// maxFileSize bounds any file given to the command.
const maxFileSize = 256 << 20

// about says which file an error concerns.
func about(path string, err error) error {
	if err == nil {
		return nil
	}
	if path == "-" {
		path = "standard input"
	}
	if e, ok := err.(*fs.PathError); ok {
		err = e.Err
	}
	return fmt.Errorf("%s: %w", escape(path), err)
}

// read returns the contents of a file, or of standard input for "-".
func (a *app) read(path string) ([]byte, error) {
	if path == "-" && a.stdinUsed {
		return nil, usagef("only one input can be standard input")
	}
	a.stdinUsed = a.stdinUsed || path == "-"
	type result struct {
		data []byte
		err  error
	}
	done := make(chan result, 1)
	go func() { // a terminal or a pipe may block for ever, and Ctrl-C must still work
		data, err := a.readAll(path)
		done <- result{data, err}
	}()
	select {
	case r := <-done:
		return r.data, about(path, r.err)
	case <-a.ctx.Done():
		return nil, errInterrupted
	}
}

var errInterrupted = errors.New("interrupted")

func (a *app) readAll(path string) ([]byte, error) {
	tooLarge := &c509.LimitError{What: "bytes in a file", Max: maxFileSize}
	r := a.stdin
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer f.Close()
		if info, err := f.Stat(); err == nil && info.Size() > maxFileSize {
			return nil, tooLarge
		}
		r = f
	}
	data, err := io.ReadAll(io.LimitReader(r, maxFileSize+1))
	if len(data) > maxFileSize {
		return nil, tooLarge
	}
	return data, err
}

func (a *app) open(path string, opts ...c509.Option) (pemfmt.File, error) {
	data, err := a.read(path)
	if err != nil {
		return nil, err
	}
	file, err := pemfmt.Open(data, opts...)
	return file, about(path, err)
}

// openAny is open for the predecessor formats too.
func (a *app) openAny(path string, opts ...c509.Option) (pemfmt.File, error) {
	data, err := a.read(path)
	if err != nil {
		return nil, err
	}
	file, _, err := openAny(data, opts...)
	return file, about(path, err)
}

// chain returns the certificates in a file, of which the first is the one that
// matters.
func (a *app) chain(path string, opts ...c509.Option) (c509.List, error) {
	file, err := a.open(path, opts...)
	if err != nil {
		return nil, err
	}
	if items, err := file.All(pemfmt.Certificate); err == nil && items[0].Err != nil {
		return nil, about(path, items[0].Err)
	}
	return a.chainIn(path, file)
}

// chainIn leaves out, with a warning, any certificate that C509 cannot express,
// such as an old root, as long as another one remains.
func (a *app) chainIn(path string, file pemfmt.File) (c509.List, error) {
	usable := slices.DeleteFunc(slices.Clone(file), func(item pemfmt.Item) bool { return item.Err != nil })
	certs, err := usable.Certificates()
	if err != nil {
		_, err = file.Certificates()
		return nil, about(path, err)
	}
	for _, item := range file {
		if item.Kind == pemfmt.Certificate && item.Err != nil {
			a.warnLeftOut(path, item)
		}
	}
	return certs, nil
}

// message returns the COSE message in a file, which may be hex or base64.
func (a *app) message(path string) ([]byte, error) {
	data, err := a.read(path)
	if err != nil {
		return nil, err
	}
	message, ok := asMessage(data)
	if ok {
		return message, nil
	}
	if file, _, err := openAny(data); err == nil {
		return nil, about(path, fmt.Errorf("it holds a %v, not a COSE message", file[0].Kind))
	}
	if _, err := armor.Decode(data); err != nil { // text, but not hex or base64
		return nil, about(path, err)
	}
	return message, nil // the parser says what is wrong with it
}

// asMessage returns data without any hex or base64, and whether that starts as a
// COSE message does.
func asMessage(data []byte) ([]byte, bool) {
	if envelope.LooksLike(data) {
		return data, true
	}
	data = binary(data)
	return data, envelope.LooksLike(data)
}

func (a *app) warnLeftOut(path string, item pemfmt.Item) {
	a.notef("c509: warning: leaving out a certificate of %v", about(path, item.Err))
}
