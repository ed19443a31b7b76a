package registry_test

import (
	"bytes"
	"crypto/x509"
	"encoding/hex"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/goc509/go-c509/internal/registry"
)

func TestTablesEqualTheDraft(t *testing.T) {
	tables := map[string]*registry.Table{
		"attribute": registry.Attributes, "request": registry.RequestAttributes, "extension": registry.Extensions,
		"policy": registry.Policies, "qualifier": registry.Qualifiers, "access": registry.AccessMethods,
		"purpose": registry.Purposes, "signature": registry.Signatures, "key": registry.Keys,
	}
	// The draft prints these rows with a wrong length byte.
	errata := map[string]byte{"attribute 30": 0x09, "signature 23": 0x0d, "signature 24": 0x0d, "signature 25": 0x0d}
	data, err := os.ReadFile("testdata/draft19.tsv")
	if err != nil {
		t.Fatal(err)
	}
	rows := map[string]int{}
	for _, line := range strings.Split(strings.TrimSpace(string(data)), "\n")[1:] {
		var kind string
		var id int64
		var want []byte
		if _, err := fmt.Sscanf(line, "%s %d %x", &kind, &id, &want); err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		rows[kind]++
		if length, ok := errata[fmt.Sprint(kind, " ", id)]; ok {
			want[1] = length
		}
		if int(want[1]) != len(want)-2 {
			t.Errorf("%s: the length is wrong", line)
		}
		if want[0] == 6 {
			want = want[2:]
		}
		table := tables[kind]
		if e := table.ByID(id); e == nil || !bytes.Equal(e.DER, want) || table.ByDER(want) != e || table.ByName(e.Name) != e {
			t.Errorf("%s: got %+v", line, e)
		}
	}
	for kind, table := range tables {
		if len(table.Entries) != rows[kind] {
			t.Errorf("%s: %d rows, and %d in the draft", kind, len(table.Entries), rows[kind])
		}
	}
	// Figure 17.
	for id, want := range map[int64]string{-3: "2b0601050507080c", -2: "2b06010505070809", -1: "2b06010505070804"} {
		if got := registry.OtherNames.ByID(id).DER; hex.EncodeToString(got) != want {
			t.Errorf("general name %d: got %x", id, got)
		}
	}
}

func TestStandInsAreValidAndReversible(t *testing.T) {
	for _, id := range []int64{0, 1, -1, 63, 64, -65, math.MaxInt64, math.MinInt64} {
		contents := registry.StandIn(id)
		if got, ok := registry.FromStandIn(contents); !ok || got != id || registry.ToOID(contents).Equal(x509.OID{}) {
			t.Errorf("%d: got %d, %v", id, got, ok)
		}
		if _, ok := registry.FromStandIn(append(contents, 1)); ok {
			t.Errorf("%d: an OID below the stand-in passes for one", id)
		}
	}
}
