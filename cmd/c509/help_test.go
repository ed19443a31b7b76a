package main

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func outputOf(t *testing.T, args ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	if code := run(t.Context(), args, strings.NewReader(""), &stdout, &stderr); code != exitDone {
		t.Fatalf("c509 %s: exit code %d: %s", strings.Join(args, " "), code, &stderr)
	}
	return stdout.String()
}

// offered returns what a shell would offer after args.
func offered(t *testing.T, args ...string) (words []string) {
	t.Helper()
	for line := range strings.Lines(outputOf(t, slices.Concat([]string{"__completeNoDesc"}, args, []string{""})...)) {
		if !strings.HasPrefix(line, ":") {
			words = append(words, strings.TrimSpace(line))
		}
	}
	return words
}

func TestEveryVerbHasExamplesWhoseFlagsAreAccepted(t *testing.T) {
	example := regexp.MustCompile(`(?m)(?:^  |\| |<\()c509 ([^|)>#\n]+)`)
	var visit func(verb []string)
	visit = func(verb []string) {
		help := append([]string{"help"}, verb...)
		_, text, _ := strings.Cut(outputOf(t, help...), "\nExamples:\n")
		text, _, _ = strings.Cut(text, "\nFlags:\n")
		if !strings.Contains(text, "c509 "+strings.Join(verb, " ")) {
			t.Errorf("c509 %v has no example of itself", verb)
		}
		for _, match := range example.FindAllStringSubmatch(text, -1) {
			outputOf(t, append(strings.Fields(match[1]), "--help")...) // parses the flags, and runs nothing
		}
		for _, sub := range offered(t, help...) {
			visit(append(slices.Clone(verb), sub))
		}
	}
	visit(nil)
}

func TestCompletionOffersTheAlgorithmsThatHelpLists(t *testing.T) {
	for _, verb := range []string{"hash", "keygen"} {
		list := regexp.MustCompile(`--alg .*: (.*) \(default`).FindStringSubmatch(outputOf(t, "help", verb))
		if list == nil {
			t.Fatalf("the help of %s lists no algorithms", verb)
		}
		got, want := offered(t, verb, "--alg"), strings.Split(list[1], ", ")
		slices.Sort(got)
		slices.Sort(want)
		if !slices.Equal(got, want) {
			t.Errorf("%s --alg completes to %v, want %v", verb, got, want)
		}
	}
}
