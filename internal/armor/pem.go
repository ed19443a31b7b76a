package armor

import (
	"errors"
	"regexp"
	"strings"

	"github.com/goc509/go-c509/internal/fault"
)

// ErrEncrypted is a PEM block with the encryption headers of RFC 1421.
var ErrEncrypted = errors.New("encrypted")

var (
	// boundary also matches a BEGIN or END line that an editor has mangled, so
	// that its block is reported and not passed over.
	boundary = regexp.MustCompile(`-----(BEGIN|END) ([A-Z0-9#. ]{1,40})-----|` +
		`(?i:-----\s*(?:BEGIN|END)\b)|(?:BEGIN|END)[^A-Za-z0-9]{1,2}(?:[A-Z0-9]+ )*(?:CERTIFICATE|KEY|C509|CRL|PKCS7)`)
	// strayBody is the first line of DER in base64.
	strayBody = regexp.MustCompile(`(?m)^[ \t]*MI[A-Za-z0-9+/]{58}`)
)

// decodePEM returns the blocks in text. It ignores other text between them,
// unless that looks like what is left of a block.
func decodePEM(text string) (blocks []Block) {
	line, counted := 1, 0
	lineAt := func(offset int) int {
		line, counted = line+strings.Count(text[counted:offset], "\n"), offset
		return line
	}
	damaged := func(offset int, label, reason string) {
		blocks = append(blocks, Block{Label: label, Line: lineAt(offset), Err: fault.Malformed("PEM", "%s", reason)})
	}
	between := func(from, to int) {
		if at := strayBody.FindStringIndex(text[from:to]); at != nil {
			damaged(from+at[0], "", "base64 stands outside BEGIN and END lines; put them back, or delete it")
		}
	}
	group := func(match []int, n int) string {
		if match[2*n] < 0 {
			return ""
		}
		return text[match[2*n]:match[2*n+1]]
	}

	matches, done := boundary.FindAllStringSubmatchIndex(text, -1), 0
	for i := 0; i < len(matches); i++ {
		begin, label := matches[i], group(matches[i], 2)
		opens := strings.Contains(strings.ToUpper(group(begin, 0)), "BEGIN")
		closed := opens && i+1 < len(matches) && !strings.Contains(strings.ToUpper(group(matches[i+1], 0)), "BEGIN")
		if opens {
			between(done, begin[0])
		}
		prefix := text[done:begin[0]]
		prefix = strings.TrimFunc(prefix[strings.LastIndexAny(prefix, "\r\n")+1:], isBlank)
		if closed {
			i++
		}
		end := matches[i]
		if done = end[1]; opens && !closed { // its body is part of the same damage
			if done = len(text); i+1 < len(matches) {
				done = matches[i+1][0]
			}
		}
		switch {
		case !opens:
			damaged(begin[0], label, "an END line has no BEGIN line; copy the block again, whole")
		case !closed:
			damaged(begin[0], label, "the block has no END line; copy it again, whole")
		case label == "" || group(end, 2) != label:
			damaged(begin[0], label, "the BEGIN and END lines must have the same label, and five hyphens on each side")
		case strings.HasPrefix(prefix, "#"):
			damaged(begin[0], label, "the block is commented out; delete it, or remove the #")
		default:
			blocks = append(blocks, decodeBody(Block{Label: label, Line: lineAt(begin[0])}, text[begin[1]:end[0]]))
		}
	}
	between(done, len(text))
	return blocks
}

func decodeBody(block Block, body string) Block {
	if strings.Contains(body, "Proc-Type:") && strings.Contains(body, "ENCRYPTED") {
		block.Err = ErrEncrypted
		return block
	}
	data, ok := decodeBase64(compact(unwrap(body)))
	if !ok {
		block.Err = fault.Malformed("PEM", "the block is damaged: its contents are not base64; copy it again")
		return block
	}
	block.Bytes = data
	return block
}
