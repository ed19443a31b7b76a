package chain_test

import (
	"bytes"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"fmt"
	"maps"
	"math/big"
	"math/rand/v2"
	"net"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/chain"
)

// The features of a random PKI, each with those that it needs to make a difference.
// They keep to where crypto/x509 follows RFC 5280: it does not exempt self-issued
// certificates or read a root's policies, and it lets an email or URI constraint on
// a host take in subdomains.
var features = map[string][]string{
	"validity": nil, "path length": nil, "DNS": nil, "email": nil, "URI": nil, "IP": nil, "purposes": nil,
	"cross-signing":   {"validity"},
	"require policy":  {"policy gaps"},
	"policy gaps":     {"require policy"},
	"wanted policy":   {"require policy"},
	"inhibit any":     {"require policy"},
	"mappings":        {"require policy", "policy domains"},
	"inhibit mapping": {"require policy", "policy domains", "mappings"},
}

type randomPKI struct {
	seed uint64
	on   map[string]bool
}

// dice are one feature's at one place, so that dropping a feature changes nothing else.
func (p randomPKI) dice(place ...any) *rand.Rand {
	stream := uint64(0)
	for _, c := range fmt.Sprint(place...) {
		stream = stream*131 + uint64(c)
	}
	return rand.New(rand.NewPCG(p.seed*0x9e3779b97f4a7c15, stream))
}

func pick[T any](r *rand.Rand, options ...T) T { return options[r.IntN(len(options))] }

// policyAt is the policy that the certificates of a level are meant to assert.
func (p randomPKI) policyAt(level int) string {
	if !p.on["policy domains"] {
		return p1
	}
	return pick(p.dice("domain", level), p1, p2, p3)
}

var randomNow = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// template describes one of the certificates at a level; the roots are at 0.
func (p randomPKI) template(level, twin int, leaf bool) *x509.Certificate {
	c := &x509.Certificate{SerialNumber: big.NewInt(int64(1 + twin)), Subject: pkix.Name{CommonName: fmt.Sprint("level ", level)},
		NotBefore: randomNow.AddDate(-1, 0, 0), NotAfter: randomNow.AddDate(1, 0, 0), BasicConstraintsValid: true, IsCA: !leaf, MaxPathLen: -1}
	var r *rand.Rand
	has := func(feature string, oneIn int) bool {
		r = p.dice(feature, level, "/", twin)
		return r.IntN(oneIn) == 0 && p.on[feature]
	}
	add := func(e c509.Extension) {
		var id asn1.ObjectIdentifier
		must(asn1.Unmarshal(derOID(e.OID.String()), &id))
		c.ExtraExtensions = append(c.ExtraExtensions, pkix.Extension{Id: id, Value: e.Value})
	}
	if has("validity", 3) {
		*pick(r, &c.NotBefore, &c.NotAfter) = randomNow.Add(pick(r, -time.Second, 0, time.Second))
	}
	if has("purposes", 2) {
		c.ExtKeyUsage = pick(r, [][]x509.ExtKeyUsage{{x509.ExtKeyUsageServerAuth}, {x509.ExtKeyUsageClientAuth},
			{x509.ExtKeyUsageAny}, {x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth}}...)
	}
	if r = p.dice("names", level, "/", twin); leaf || r.IntN(5) == 0 {
		host := func() string { return pick(r, "x.a.test", "Y.A.test", "x.b.test") }
		c.DNSNames = []string{pick(r, host(), host(), "*.a.test", "a.test")}
		c.EmailAddresses = []string{pick(r, "ann@", "bob@") + host()}
		c.URIs = []*url.URL{{Scheme: "coaps", Host: host() + pick(r, "", ":5684")}}
		c.IPAddresses = []net.IP{net.ParseIP(pick(r, "192.0.2.1", "192.0.2.200", "2001:db8::1"))}
	}
	if level > 0 {
		asserted := pick(p.dice("any", level, "/", twin), p.policyAt(level), p.policyAt(level), anyPolicy)
		if c.Policies = oids(asserted); has("policy gaps", 3) {
			c.Policies = pick(r, nil, oids(p2), oids(p1, p3))
		}
	}
	if leaf {
		return c
	}
	if has("path length", 2) {
		c.MaxPathLen, c.MaxPathLenZero = r.IntN(3), true
	}
	constrain := func(feature string, permitted, excluded *[]string, bases ...string) {
		for _, list := range []*[]string{permitted, excluded} {
			if has(feature, 2) && (r.IntN(2) == 0) == (list == permitted) {
				*list = []string{pick(r, bases...), pick(r, bases...)}[:1+r.IntN(2)]
			}
		}
	}
	constrain("DNS", &c.PermittedDNSDomains, &c.ExcludedDNSDomains, "a.test", ".a.test", "X.a.test", "b.test")
	constrain("email", &c.PermittedEmailAddresses, &c.ExcludedEmailAddresses, ".a.test", "x.b.test", "ann@x.a.test")
	constrain("URI", &c.PermittedURIDomains, &c.ExcludedURIDomains, ".a.test", "y.a.test", ".b.test")
	if has("IP", 2) {
		_, network, _ := net.ParseCIDR(pick(r, "192.0.2.0/24", "192.0.2.128/25", "2001:db8::/32"))
		*pick(r, &c.PermittedIPRanges, &c.ExcludedIPRanges) = []*net.IPNet{network}
	}
	if level == 0 {
		return c
	}
	if has("mappings", 1) {
		add(mapping(p.policyAt(level), p.policyAt(level+1), pick(r, p1, p2, p3), pick(r, p1, p2, p3)))
	}
	var fields [][]byte
	if has("require policy", 1) {
		fields = append(fields, []byte{0x80, 1, byte(r.IntN(3))})
	}
	if has("inhibit mapping", 1) {
		fields = append(fields, []byte{0x81, 1, byte(r.IntN(2))})
	}
	if fields != nil {
		add(sequenceExtension("2.5.29.36", fields...))
	}
	if has("inhibit any", 2) {
		add(inhibitAny(r.IntN(2)))
	}
	return c
}

// verdict returns whether crypto/x509 finds a path, and requires the same of chain.
func (p randomPKI) verdict(t *testing.T) bool {
	opts := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool(), CurrentTime: randomNow}
	config := chain.Config{Rules: chain.Rules{Now: func() time.Time { return randomNow }, Purposes: oids(serverAuth)}}
	if p.on["wanted policy"] {
		config.Rules.Policies, config.Rules.PoliciesOptional = oids(pick(p.dice("wanted"), p1, p2)), true
		opts.CertificatePolicies = config.Rules.Policies
	}
	var list certs
	var last *x509.Certificate
	depth := 1 + p.dice("depth").IntN(4)
	for level := range depth + 1 {
		// A cross-signed CA has a second certificate, from a root of its own.
		for twin := range 2 {
			if twin == 1 && (!p.on["cross-signing"] || level == 0 || level == depth) {
				continue
			}
			issue := func(template *x509.Certificate, key int, issuer string, issuerKey int) *c509.Certificate {
				parent := &x509.Certificate{Subject: pkix.Name{CommonName: issuer}}
				last = must(x509.ParseCertificate(must(x509.CreateCertificate(nil, template, parent, seededKey(key).Public(), seededKey(issuerKey)))))
				return must(c509.FromX509(last))
			}
			issuerKey := max(level-1, 0)
			issuer := fmt.Sprint("level ", issuerKey)
			if level == 0 || twin == 1 {
				root := p.template(0, twin*level, false)
				if twin == 1 {
					issuer, issuerKey = fmt.Sprint("root ", level), -level
				}
				root.Subject.CommonName = issuer
				config.Roots = append(config.Roots, issue(root, issuerKey, issuer, issuerKey))
				opts.Roots.AddCert(last)
			}
			if level > 0 {
				list = append(list, issue(p.template(level, twin, level == depth), level, issuer, issuerKey))
				opts.Intermediates.AddCert(last)
			}
		}
	}
	slices.Reverse(list)
	paths, theirs := last.Verify(opts)
	got := validate(t, config, list...)
	if (theirs == nil) != (got.err == nil) {
		t.Errorf("%v: got %v, but crypto/x509 says %v", p, got.err, theirs)
	} else if theirs == nil && !slices.ContainsFunc(paths, func(path []*x509.Certificate) bool {
		return slices.EqualFunc(path[:len(path)-1], got.path.Certificates(), func(x *x509.Certificate, c *c509.Certificate) bool { return bytes.Equal(x.Raw, must(c.DER())) })
	}) {
		t.Errorf("%v: crypto/x509 does not accept the path %v", p, got.path.Certificates())
	}
	return theirs == nil
}

func TestRandomPKIsGetTheVerdictOfCryptoX509(t *testing.T) {
	const rounds, atLeast = 40, 3
	names := slices.Sorted(maps.Keys(features))
	for i, feature := range names {
		t.Run(feature, func(t *testing.T) {
			t.Parallel()
			var accepted, decisive int
			for round := range rounds {
				p := randomPKI{uint64(i*rounds + round), map[string]bool{feature: true}}
				for _, other := range names {
					p.on[other] = other == feature || slices.Contains(features[feature], other) || p.dice("with", other).IntN(12) == 0
				}
				p.on["policy domains"] = slices.Contains(features[feature], "policy domains")
				valid := p.verdict(t)
				if valid {
					accepted++
				}
				if p.on[feature] = false; p.verdict(t) != valid {
					decisive++
				}
			}
			t.Logf("%d of %d valid; the feature decided %d", accepted, rounds, decisive)
			if min(accepted, rounds-accepted, decisive) < atLeast {
				t.Errorf("want at least %d valid, invalid and decided by the feature", atLeast)
			}
		})
	}
}
