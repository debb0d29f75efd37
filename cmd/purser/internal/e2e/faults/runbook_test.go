//go:build linux

package faults_test

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

var shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")

func document(t testing.TB, path string) string {
	t.Helper()
	return string(pursertest.Must(os.ReadFile(root + path))(t))
}

// follow runs one block of commands from a section of the runbook, and returns their
// output. words holds placeholders and their values, in pairs. Every command must succeed.
func (w *world) follow(heading string, block int, words ...string) (output string) {
	w.t.Helper()
	_, section, _ := strings.Cut(document(w.t, "docs/runbook.md"), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	blocks := shellBlock.FindAllStringSubmatch(section, -1)
	if block >= len(blocks) {
		w.t.Fatalf("the runbook's section %q has %d blocks of commands", heading, len(blocks))
	}
	for line := range strings.Lines(strings.NewReplacer(words...).Replace(blocks[block][1])) {
		command, _, _ := strings.Cut(line, "#")
		output += w.purser(strings.Fields(command)[1:]...).exits(0)
	}
	return output
}

func TestRunbookHasEveryAlert(t *testing.T) {
	names := func(pattern, path string) (found []string) {
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(document(t, path), -1) {
			found = append(found, match[1])
		}
		return found
	}
	alerts, entries := names(`- alert: (\w+)`, "deploy/prometheus/alerts.yml"), names(`(?m)^## (Purser\w+)$`, "docs/runbook.md")
	if len(alerts) == 0 || !slices.Equal(alerts, entries) {
		t.Errorf("the alerts are %v, and the runbook has %v", alerts, entries)
	}
}
