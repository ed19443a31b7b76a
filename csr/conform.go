package csr

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/der"
	"github.com/goc509/go-c509/internal/registry"
	"github.com/goc509/go-c509/internal/transcode"
)

// An UnmetError is a request, or a Spec, that is not what a template asks for.
type UnmetError struct {
	// Field is "type", "signature algorithm", "public key algorithm", "subject"
	// or "extensions".
	Field string
	// Name is the attribute or extension, such as "CN" or "keyUsage", if the
	// field has several.
	Name   string
	Reason string
}

func (e *UnmetError) Error() string {
	if e.Name != "" {
		return fmt.Sprintf("the template is not met in the %s: %s %s", e.Field, e.Name, e.Reason)
	}
	return fmt.Sprintf("the template is not met in the %s: %s", e.Field, e.Reason)
}

// Check returns an [UnmetError] for the first field of the request that the
// template does not allow. It does not check possession. Fixed text must match
// exactly, in any string type; the order of attributes and extensions is free.
func (t Template) Check(r *Request) error {
	if r == nil || r.array == nil {
		return errEmpty
	}
	if _, err := t.MarshalCBOR(); err != nil {
		return err
	}
	return cmp.Or(
		t.checkType(r.kind),
		checkChoice("signature algorithm", t.SignatureAlgorithms, r.signatureAlgorithm, c509.Algorithm.Equal),
		t.checkSubject(r.subject),
		checkChoice("public key algorithm", t.PublicKeyAlgorithms, r.PublicKeyAlgorithm(), c509.Algorithm.Equal),
		t.checkExtensions(r.Extensions()))
}

func (t Template) checkType(kind c509.Type) error {
	return checkChoice("type", t.Types, kind, func(a, b c509.Type) bool { return a == b })
}

func checkChoice[T any](field string, allowed []T, got T, equal func(a, b T) bool) error {
	if len(allowed) == 0 || slices.ContainsFunc(allowed, func(a T) bool { return equal(a, got) }) {
		return nil
	}
	return &UnmetError{Field: field, Reason: fmt.Sprintf(`"%v" is not among %q`, got, any(allowed))}
}

// fixed returns the attribute that the rule fixes, if it does.
func (rule AttributeRule) fixed() (c509.Attribute, bool) {
	if rule.Value != nil {
		return c509.Attribute{Type: rule.Type, Value: *rule.Value}, true
	}
	return c509.Attribute{Type: rule.Type, DER: rule.DER}, rule.DER != nil
}

// An attributeKey is the same for attributes that differ only in string type.
type attributeKey struct{ oid, text, der string }

func keyOf(a c509.Attribute) attributeKey {
	if a.DER == nil {
		return attributeKey{oid: oidKey(a.Type), text: a.Value}
	}
	value := der.NewReader(a.DER)
	if text, ok := der.Text(value.Any()); ok {
		return attributeKey{oid: oidKey(a.Type), text: string(text)}
	}
	return attributeKey{oid: oidKey(a.Type), der: string(a.DER)}
}

// checkSubject shares the attributes out among the rules, of which one type may
// have several, as in DC=example,DC=com.
func (t Template) checkSubject(subject c509.Name) error {
	if t.Subject == nil {
		return nil
	}
	unmet := func(a c509.Attribute, reason string) error {
		return &UnmetError{"subject", registry.Attributes.Describe(a.Type), reason}
	}
	attributes := subject.Attributes()
	byValue, byType := map[attributeKey]int{}, map[string]int{}
	for _, a := range attributes {
		byValue[keyOf(a)]++
		byType[oidKey(a.Type)]++
	}
	// Every rule takes its minimum. Fixed ones go first, as nothing else will do for them.
	room := map[string]int{} // how many attributes the open rules of a type can take
	for _, rule := range t.Subject {
		if a, ok := rule.fixed(); ok {
			if byValue[keyOf(a)] < rule.Min {
				return unmet(a, fmt.Sprintf("lacks the fixed value in %v", a))
			}
			byValue[keyOf(a)] -= rule.Min
			byType[oidKey(a.Type)] -= rule.Min
		}
	}
	for _, rule := range t.Subject {
		a, isFixed := rule.fixed()
		oid := oidKey(a.Type)
		switch {
		case isFixed:
			byValue[keyOf(a)] -= min(byValue[keyOf(a)], rule.Max-rule.Min)
		case byType[oid] < rule.Min:
			return unmet(a, fmt.Sprintf("is missing: the minimum is %d", rule.Min))
		default:
			byType[oid] -= rule.Min
			room[oid] += min(rule.Max, len(attributes))
		}
	}
	for _, a := range attributes {
		key := keyOf(a)
		if room[key.oid] -= byValue[key]; room[key.oid] < 0 {
			return unmet(a, fmt.Sprintf("is not allowed, or not so often or with the value in %v", a))
		}
		byValue[key] = 0
	}
	return nil
}

func (t Template) checkExtensions(extensions c509.Extensions) error {
	if t.Extensions == nil {
		return nil
	}
	got := map[string]c509.Extension{}
	for _, e := range extensions {
		if _, twice := got[oidKey(e.OID)]; twice {
			return &UnmetError{"extensions", e.Name(), "stands twice"}
		}
		got[oidKey(e.OID)] = e
	}
	for _, rule := range t.Extensions {
		e, present := got[oidKey(rule.OID)]
		delete(got, oidKey(rule.OID))
		if !present && !rule.Optional {
			return &UnmetError{"extensions", registry.Extensions.Describe(rule.OID), "is missing"}
		} else if !present {
			continue
		}
		if problem := rule.check(e); problem != "" {
			return &UnmetError{"extensions", e.Name(), problem}
		}
	}
	for _, e := range extensions {
		if _, unlisted := got[oidKey(e.OID)]; unlisted {
			return &UnmetError{"extensions", e.Name(), "is not allowed"}
		}
	}
	return nil
}

func (rule ExtensionRule) check(e c509.Extension) (problem string) {
	if want := rule.altNames(); want != nil {
		got, err := c509.Extensions{e}.SubjectAltNames()
		if err != nil {
			return "is malformed"
		}
		return checkAltNames(want, got)
	}
	if rule.Value == nil || bytes.Equal(rule.Value, e.Value) {
		return ""
	}
	// The native form leaves out the string types of names.
	want, got := transcode.Encoder{Native: true}, transcode.Encoder{Native: true}
	if entry := registry.Extensions.ByOID(e.OID); entry != nil && want.ExtensionValue(entry.ID, rule.Value) &&
		got.ExtensionValue(entry.ID, e.Value) && bytes.Equal(want.Writer, got.Writer) {
		return ""
	}
	return "does not have the fixed value"
}

// altNames returns the names that a rule for subjectAltName lists, or nil.
func (rule ExtensionRule) altNames() []c509.GeneralName {
	names, _ := c509.Extensions{{OID: rule.OID, Value: rule.Value}}.SubjectAltNames()
	return names
}

type nameKey struct {
	kind                   c509.NameKind
	text, bytes, oid, name string
}

func keyOfName(g c509.GeneralName) nameKey {
	return nameKey{g.Kind, g.Text, string(g.Bytes), oidKey(g.OID), g.Name.Key()}
}

func checkAltNames(want, got []c509.GeneralName) (problem string) {
	slot := func(g c509.GeneralName) nameKey { return nameKey{kind: g.Kind} }
	open := map[nameKey]int{} // a blank name's key is its slot
	for _, g := range want {
		open[keyOfName(g)]++
	}
	for _, g := range got {
		switch {
		case isBlank(g):
			return fmt.Sprintf("has a name of kind %v that is not filled in", g.Kind)
		case open[keyOfName(g)] > 0:
			open[keyOfName(g)]--
		case open[slot(g)] > 0:
			open[slot(g)]--
		default:
			return fmt.Sprintf("may not have %v", g)
		}
	}
	for _, g := range want {
		if open[keyOfName(g)] > 0 && isBlank(g) {
			return fmt.Sprintf("lacks a name of kind %v", g.Kind)
		} else if open[keyOfName(g)] > 0 {
			return fmt.Sprintf("lacks %v", g)
		}
	}
	return ""
}

// maxFilled bounds the attributes that a template can make Fill add.
const maxFilled = 64

// Fill returns s with the template's type, its choice of signature algorithms
// and every fixed value that it requires, the subject in the template's order.
// It replaces nothing that s has. If s lacks what the sender must supply, or
// has what is not allowed, the error is an [UnmetError]. A Spec holds no key,
// so only [Template.Check] finds a key of the wrong algorithm.
func (t Template) Fill(s Spec) (Spec, error) {
	if _, err := t.MarshalCBOR(); err != nil {
		return Spec{}, err
	}
	if s.Type == 0 {
		if s.Type = c509.Native; !t.allowsNative() {
			s.Type = c509.Reencoded
		}
	}
	if len(s.SignatureAlgorithms) == 0 {
		s.SignatureAlgorithms = slices.Clone(t.SignatureAlgorithms)
	} else {
		for _, a := range s.SignatureAlgorithms {
			if err := checkChoice("signature algorithm", t.SignatureAlgorithms, a, c509.Algorithm.Equal); err != nil {
				return Spec{}, err
			}
		}
	}
	if err := cmp.Or(t.checkType(s.Type), t.fillSubject(&s), t.fillExtensions(&s)); err != nil {
		return Spec{}, err
	}
	extensions, err := s.extensions()
	if err = cmp.Or(err, t.checkSubject(s.Subject), t.checkExtensions(extensions)); err != nil {
		return Spec{}, err
	}
	return s, nil
}

func (t Template) fillSubject(s *Spec) (err error) {
	if t.Subject == nil {
		return nil
	}
	if _, err := s.Subject.MarshalCBOR(); errors.Is(err, c509.ErrNotExpressible) {
		return err // or rebuilding the name would hide that
	}
	given, added := s.Subject.Attributes(), 0
	taken := make([][]c509.Attribute, len(t.Subject))
	take := func(i, upTo int, fits func(c509.Attribute) bool) {
		given = slices.DeleteFunc(given, func(a c509.Attribute) bool {
			if len(taken[i]) >= upTo || !fits(a) {
				return false
			}
			taken[i] = append(taken[i], a)
			return true
		})
	}
	for i, rule := range t.Subject {
		fixed, ok := rule.fixed()
		if !ok {
			continue
		}
		take(i, rule.Max, func(a c509.Attribute) bool { return keyOf(a) == keyOf(fixed) })
		n := max(len(taken[i]), rule.Min)
		if rule.Min > maxFilled-added {
			return &c509.LimitError{What: "attributes that a template fixes", Max: maxFilled}
		}
		added += rule.Min
		taken[i] = slices.Repeat([]c509.Attribute{fixed}, n) // in the template's string type
	}
	for _, required := range []bool{true, false} { // or an optional rule could starve a required one
		for i, rule := range t.Subject {
			upTo := rule.Max
			if required {
				upTo = rule.Min
			}
			if _, ok := rule.fixed(); !ok {
				take(i, upTo, func(a c509.Attribute) bool { return a.Type.Equal(rule.Type) })
			}
		}
	}
	s.Subject, err = c509.NewName(append(slices.Concat(taken...), given...)...)
	return err
}

func (t Template) fillExtensions(s *Spec) error {
	given, err := s.extensions()
	if err != nil {
		return err
	}
	s.Extensions, s.AltNames = slices.Clone(s.Extensions), slices.Clone(s.AltNames)
	for _, rule := range t.Extensions {
		_, present := given.Find(rule.OID)
		switch names := rule.altNames(); {
		case rule.Value == nil, rule.Optional && !present:
		case names != nil:
			have := map[nameKey]bool{}
			for _, g := range s.AltNames {
				have[keyOfName(g)] = true
			}
			for _, g := range names {
				if !isBlank(g) && !have[keyOfName(g)] {
					s.AltNames = append(s.AltNames, g)
				}
			}
		case !present:
			// A template does not say what is critical, so follow RFC 5280.
			critical := slices.ContainsFunc(usuallyCritical, func(id int64) bool { return rule.OID.Equal(extensionOID(id)) })
			s.Extensions = append(s.Extensions, c509.Extension{OID: rule.OID, Critical: critical, Value: bytes.Clone(rule.Value)})
		}
	}
	return nil
}

var usuallyCritical = []int64{
	registry.KeyUsage, registry.BasicConstraints, registry.NameConstraints, registry.PolicyConstraints, registry.InhibitAnyPolicy,
}
