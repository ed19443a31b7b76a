package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/goc509/go-c509/c509"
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
	var buf bytes.Buffer
	r := a.stdin
	if path != "-" {
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer f.Close()
		if info, err := f.Stat(); err == nil && info.Size() > maxFileSize {
			return nil, tooLarge
		} else if err == nil {
			buf.Grow(int(info.Size()) + bytes.MinRead)
		}
		r = f
	}
	if _, err := buf.ReadFrom(io.LimitReader(r, maxFileSize+1)); err != nil {
		return nil, err
	}
	if buf.Len() > maxFileSize {
		return nil, tooLarge
	}
	return buf.Bytes(), nil
}

func (a *app) open(path string, opts ...c509.Option) (pemfmt.File, error) {
	data, err := a.read(path)
	if err != nil {
		return nil, err
	}
	file, err := pemfmt.Open(data, opts...)
	return file, about(path, err)
}

// chain returns the certificates in a file. The first is the one that matters:
// any other that C509 cannot express, such as an old root, is left out with a warning.
func (a *app) chain(path string, opts ...c509.Option) (c509.List, error) {
	file, err := a.open(path, opts...)
	if err != nil {
		return nil, err
	}
	return a.chainIn(path, file)
}

func (a *app) chainIn(path string, file pemfmt.File) (certs c509.List, err error) {
	for _, item := range file {
		switch {
		case item.Kind != pemfmt.Certificate:
		case item.Err == nil:
			certs = append(certs, item.Certificate)
		case certs == nil:
			return nil, about(path, item.Err)
		default:
			a.warnLeftOut(path, item)
		}
	}
	if certs == nil {
		_, err = file.Certificates() // says what the file holds instead
	}
	return certs, about(path, err)
}

func (a *app) warnLeftOut(path string, item pemfmt.Item) {
	a.notef("c509: warning: leaving out a certificate of %v", about(path, item.Err))
}
