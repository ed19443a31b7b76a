package c5u

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/goc509/go-c509/c509"
	"github.com/goc509/go-c509/internal/hostname"
)

var defaultPorts = map[string]string{"http": "80", "https": "443", "coap": "5683", "coaps": "5684"}

// normalise returns the one spelling of a URI, which is the one that is checked,
// cached and sent. It refuses what servers read in more than one way. A redirect
// is resolved against base.
func normalise(uri string, base *url.URL) (*url.URL, error) {
	if len(uri) > MaxURILen {
		return nil, &c509.LimitError{What: "bytes in a URI", Max: MaxURILen}
	}
	if strings.ContainsFunc(uri, func(r rune) bool { return r <= ' ' || r > '~' || r == '\\' }) {
		return nil, errors.New("the URI has a space, a backslash or a character outside printable ASCII")
	}
	u, err := url.Parse(uri)
	if err != nil {
		return nil, fmt.Errorf("not a URI: %v", errors.Unwrap(err))
	}
	if base != nil {
		u = base.ResolveReference(u)
	}
	switch {
	case u.Scheme == "" || u.Host == "":
		return nil, errors.New("the URI does not start with scheme://host")
	case u.User != nil:
		return nil, errors.New("the URI has a user name or password")
	}
	host, err := normalHost(u.Hostname())
	if err != nil {
		return nil, err
	}
	port := u.Port()
	if port == "" {
		port = defaultPorts[u.Scheme]
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil || number == 0 {
		return nil, errors.New("the URI needs a port from 1 to 65535")
	}
	// EscapedPath would drop a RawPath that has a character such as "|", and with
	// it the difference between "/" and "%2F".
	raw := u.RawPath
	if raw == "" {
		raw = u.EscapedPath()
	}
	path, err := normalPath(raw)
	if err != nil {
		return nil, err
	}
	return &url.URL{Scheme: u.Scheme, Host: net.JoinHostPort(host, strconv.FormatUint(number, 10)), Path: path, RawQuery: u.RawQuery}, nil
}

func normalHost(host string) (string, error) {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.Unmap().String(), nil
	}
	name := strings.TrimSuffix(host, ".")
	if !hostname.Valid(name) || hostname.EndsInNumber(name) {
		return "", fmt.Errorf("%.100q is neither a DNS name nor an IP address in its usual form", host)
	}
	return strings.ToLower(name), nil
}

// normalPath decodes a path and removes its dot segments (RFC 3986, section 5.2.4).
func normalPath(escaped string) (string, error) {
	var kept []string
	segments := strings.Split(strings.TrimPrefix(escaped, "/"), "/")
	for i, raw := range segments {
		last := i == len(segments)-1
		segment, err := url.PathUnescape(raw)
		switch {
		case segment == "." || segment == "..":
			if segment == ".." && len(kept) > 0 {
				kept = kept[:len(kept)-1]
			}
			if last {
				kept = append(kept, "")
			}
		case raw == "" && last:
			kept = append(kept, "")
		case err != nil || ambiguous(segment):
			return "", fmt.Errorf("servers disagree on what the path segment %.100q means", raw)
		default:
			kept = append(kept, segment)
		}
	}
	return "/" + strings.Join(kept, "/"), nil
}

// ambiguous reports whether a server might read a decoded segment as several, as
// none or as its parent. Some decode twice, some drop what follows a semicolon,
// and some drop final dots and spaces.
func ambiguous(segment string) bool {
	name, _, _ := strings.Cut(segment, ";")
	return strings.Trim(name, ". ") == "" || strings.ContainsAny(segment, `/\%`) ||
		!utf8.ValidString(segment) || strings.ContainsFunc(segment, unicode.IsControl)
}

// covers reports whether an entry of the allow list holds u. Both are normalised.
func covers(entry, u *url.URL) bool {
	folder := strings.TrimSuffix(entry.Path, "/") + "/"
	return entry.Scheme == u.Scheme && entry.Host == u.Host && strings.HasPrefix(u.Path+"/", folder)
}
