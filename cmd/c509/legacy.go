package main

import (
	"errors"
	"fmt"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/armor"
	"github.com/goc509/go-c509/internal/sig"
	"github.com/goc509/go-c509/legacy/cxf"
	"github.com/goc509/go-c509/legacy/draft2020"
	"github.com/goc509/go-c509/legacy/draft2021"
	"github.com/goc509/go-c509/pemfmt"
)

// An oldCertificate is one of the 2020 profile or of the 2021 draft.
type oldCertificate interface {
	Bytes() []byte
	Native() bool
	DER() ([]byte, error)
	anyCertificate
}

// openAny is pemfmt.Open for the predecessor formats too. It also returns the
// certificates that came in an old draft's encoding.
func openAny(data []byte, opts ...c509.Option) (file pemfmt.File, old []oldCertificate, err error) {
	if file, err = pemfmt.Open(data, opts...); err == nil || len(file) > 1 {
		return file, nil, err
	}
	if blocks, _ := armor.Decode(data); len(blocks) == 1 && blocks[0].Label == "" {
		data = blocks[0].Bytes
	}
	if der, cxfErr := cxf.Decompress(data); cxfErr == nil {
		file, err = pemfmt.Open(der, opts...)
		return file, nil, err
	} else if errors.Is(cxfErr, c509.ErrLimit) {
		return nil, nil, cxfErr
	}
	old, oldErr := parseOld(data)
	if oldErr != nil && errors.Is(err, c509.ErrOldDraft) {
		return nil, nil, oldErr
	} else if oldErr != nil {
		return file, nil, err
	}
	file = nil
	for _, cert := range old {
		item := pemfmt.Item{Kind: pemfmt.Certificate}
		if item.DER, item.Err = cert.DER(); item.Err == nil {
			item.Certificate, item.Err = c509.FromDER(item.DER, opts...)
		}
		file = append(file, item)
	}
	return file, old, nil
}

// parseOld needs no hint, since the two drafts differ in their number of fields.
func parseOld(data []byte) (old []oldCertificate, err error) {
	if len(data) > 0 && data[0] > 1 {
		list, err := draft2021.ParseList(data)
		for _, cert := range list {
			old = append(old, cert)
		}
		return old, err
	}
	newer, newerErr := draft2021.Parse(data)
	if newerErr == nil {
		return []oldCertificate{newer}, nil
	}
	older, olderErr := draft2020.Parse(data)
	if olderErr == nil {
		return []oldCertificate{older}, nil
	}
	return nil, fmt.Errorf("by the 2021 draft, %w; by the 2020 profile, %w", newerErr, olderErr)
}

// encodeOld writes X.509 objects in a predecessor format.
func (t target) encodeOld(file pemfmt.File) ([]byte, error) {
	if t.form == "cxf" {
		der, err := target{form: "der"}.encode(file)
		if err != nil {
			return nil, err
		}
		return cxf.Compress(der)
	}
	if t.form == "draft-2020" && len(file) > 1 {
		return nil, errors.New("the 2020 profile has no container for several certificates; --out-dir writes one file for each")
	}
	var list []*draft2021.Certificate
	for i, item := range file {
		der, err := target{form: "der"}.encodeX509(item)
		var cert *draft2021.Certificate
		switch {
		case item.Kind != pemfmt.Certificate:
			err = fmt.Errorf("%s has no form for a %v", t.form, item.Kind)
		case err != nil:
		case t.form == "draft-2020":
			older, err := draft2020.FromDER(der)
			if err != nil {
				return nil, err
			}
			return older.Bytes(), nil
		default:
			cert, err = draft2021.FromDER(der, t.options()...)
		}
		if err != nil {
			return nil, numbered(i, len(file), err)
		}
		list = append(list, cert)
	}
	if len(list) == 1 {
		return list[0].Bytes(), nil
	}
	return draft2021.MarshalList(list)
}

func reportOld(cert oldCertificate) report {
	format, kind := "draft-2021", 1
	if _, older := cert.(*draft2020.Certificate); older {
		format = "draft-2020"
	}
	if cert.Native() {
		kind = 0
	}
	r := titled("certificate", "Certificate")
	r.add("format", "Format", format)
	r.add("type", "Type", kind)
	r.addFields(cert)
	key, keyErr := cert.PublicKey()
	if described, err := sig.Describe(key); err == nil {
		r.add("public_key", "Public Key", reportPublicKey(described.Name(), described.Info(), key, nil))
	} else {
		r.add("public_key", "Public Key", reportPublicKey("unknown", nil, nil, keyErr))
	}
	r.add("extensions", "Extensions", reportExtensions(cert.Extensions()))
	r.addSelfSignature(cert)
	r.add("size", "Size", len(cert.Bytes()))
	return r
}
