package fault

import (
	"fmt"
	"strings"
)

// Several returns the error for alternatives that all failed. It matches each
// of the failures, and its text is one line however many there are.
func Several(what string, failures []error) error {
	if len(failures) == 1 {
		return failures[0]
	}
	return &several{what, failures}
}

type several struct {
	what     string
	failures []error
}

func (s *several) Error() string {
	const shown = 3
	var texts []string
	for _, err := range s.failures[:min(len(s.failures), shown)] {
		texts = append(texts, err.Error())
	}
	if len(s.failures) > shown {
		texts = append(texts, "...")
	}
	return fmt.Sprintf("all %d %s failed: %s", len(s.failures), s.what, strings.Join(texts, "; "))
}

func (s *several) Unwrap() []error { return s.failures }
