package main

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// version is the text of --version.
func version() string {
	module := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		module = info.Main.Version
	}
	return fmt.Sprintf("c509 %s %s %s/%s\nImplements draft-ietf-cose-cbor-encoded-cert-19, and the framing of -21.\n",
		module, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
