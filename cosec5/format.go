package cosec5

import "fmt"

// Format keeps the key out of logs: the standard library's keys print their secrets.
func (Signer) Format(f fmt.State, _ rune) { fmt.Fprint(f, "COSE signer") }

// Format keeps the key out of logs.
func (Sender) Format(f fmt.State, _ rune) { fmt.Fprint(f, "COSE sender") }

// Format keeps the key out of logs.
func (Receiver) Format(f fmt.State, _ rune) { fmt.Fprint(f, "COSE receiver") }
