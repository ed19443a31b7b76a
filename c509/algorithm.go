package c509

import (
	"bytes"

	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/fault"
	"github.com/goc509/go-c509/internal/registry"
)

// An Algorithm identifies a signature or public key algorithm, whether the wire
// has an integer or an OID for it.
type Algorithm struct {
	table *registry.Table
	der   []byte
}

// SignatureAlgorithmByID returns the signature algorithm with a C509 integer,
// registered or not.
func SignatureAlgorithmByID(id int64) Algorithm { return algorithmByID(registry.Signatures, id) }

// PublicKeyAlgorithmByID is [SignatureAlgorithmByID] for public key algorithms.
func PublicKeyAlgorithmByID(id int64) Algorithm { return algorithmByID(registry.Keys, id) }

func algorithmByID(table *registry.Table, id int64) Algorithm {
	if entry := table.ByID(id); entry != nil {
		return Algorithm{table, entry.DER}
	}
	return Algorithm{table, der.Wrap(der.Sequence, der.Wrap(der.OID, registry.StandIn(id)))}
}

// AlgorithmFromDER reads an X.509 AlgorithmIdentifier of either kind.
func AlgorithmFromDER(data []byte) (Algorithm, error) {
	if _, _, ok := registry.SplitAlgorithm(data); !ok {
		return Algorithm{}, fault.Malformed("algorithm", "not a DER AlgorithmIdentifier")
	}
	if entry := registry.Keys.ByDER(data); entry != nil {
		return Algorithm{registry.Keys, entry.DER}, nil
	}
	return Algorithm{registry.Signatures, bytes.Clone(data)}, nil
}

// Equal reports whether both are one algorithm with the same parameters.
func (a Algorithm) Equal(other Algorithm) bool { return bytes.Equal(a.der, other.der) }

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
