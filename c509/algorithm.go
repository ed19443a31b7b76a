package c509

import (
	"bytes"

	"github.com/goc509/go-c509/internal/registry"
)

// An Algorithm identifies a signature or public key algorithm, whether the wire
// has an integer or an OID for it.
type Algorithm struct {
	table *registry.Table
	der   []byte
}

// ID returns the algorithm's integer, if it is in the C509 registry or was
// written as one.
func (a Algorithm) ID() (id int64, ok bool) {
	if a.table == nil {
		return 0, false
	}
	if entry := a.table.ByDER(a.der); entry != nil {
		return entry.ID, true
	}
	oid, _, _ := registry.SplitAlgorithm(a.der)
	return registry.FromStandIn(oid)
}

// DER returns the X.509 AlgorithmIdentifier, or nil for an integer that is not
// registered.
func (a Algorithm) DER() []byte {
	if registry.HasStandIn(a.der) {
		return nil
	}
	return bytes.Clone(a.der)
}

// String returns the algorithm's name in the registry, or else its OID.
func (a Algorithm) String() string {
	if a.table == nil {
		return ""
	}
	return a.table.DescribeAlgorithm(a.der)
}
