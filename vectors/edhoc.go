package vectors

import (
	_ "embed" // for the JSON file
	"encoding/json"
)

//go:embed edhoc-c509.json
var edhocTraces []byte

// An EDHOCTrace is a complete exchange of RFC 9528 between two C509 certificates.
type EDHOCTrace struct {
	Name          string
	Method, Suite int
	Header        string // "c5c" or "c5t"
	// Values has the labels of RFC 9529, such as "message_1", "TH_2" and "PRK_out",
	// and "Certificate_I", "Certificate_R", "Certificate_CA" and "SK_CA". The notes
	// in edhoc-c509.json give the encodings.
	Values map[string][]byte
}

// EDHOC returns traces for method 0 with suite 0 and method 3 with suite 2, each by
// c5c and by c5t. This project generated them: they come from no specification.
func EDHOC() []EDHOCTrace {
	var file struct {
		Traces []struct {
			Name, Header  string
			Method, Suite int
			Values        map[string]hexBytes
		}
	}
	if err := json.Unmarshal(edhocTraces, &file); err != nil {
		panic("vectors: the embedded file is damaged: " + err.Error())
	}
	var traces []EDHOCTrace
	for _, t := range file.Traces {
		values := map[string][]byte{}
		for label, value := range t.Values {
			values[label] = value
		}
		traces = append(traces, EDHOCTrace{t.Name, t.Method, t.Suite, t.Header, values})
	}
	return traces
}
