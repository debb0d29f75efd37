package api_test

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

type block struct{ language, text string }

var fence = regexp.MustCompile("(?s)```(\\w+)\n(.*?)```")

func readDoc(t *testing.T, name string) (text string, blocks []block) {
	t.Helper()
	data, err := os.ReadFile("../../../../../docs/" + name)
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range fence.FindAllStringSubmatch(string(data), -1) {
		blocks = append(blocks, block{match[1], match[2]})
	}
	return string(data), blocks
}

// runExamples runs the sh blocks as one script. Each json block must match the last
// answer before it.
func runExamples(t *testing.T, w *world, blocks []block) {
	t.Helper()
	const mark = "end of example"
	var script strings.Builder
	var shown []string
	for _, b := range blocks {
		switch b.language {
		case "sh":
			script.WriteString(b.text)
		case "json":
			fmt.Fprintf(&script, "echo %s\n", mark)
			shown = append(shown, b.text)
		}
	}
	shell := exec.CommandContext(t.Context(), "sh", "-eu", "-c", script.String())
	shell.Env = []string{"PATH=" + os.Getenv("PATH"), "PURSER_URL=" + w.URL, "PURSER_ADMIN_TOKEN=" + w.AdminToken}
	output, err := shell.CombinedOutput()
	printed := strings.Split(string(output), mark)
	if err != nil || len(shown) == 0 || len(printed) != len(shown)+1 {
		t.Fatalf("%v, after %d of %d examples:\n%s", err, len(printed)-1, len(shown), output)
	}
	for i, want := range shown {
		lines := strings.Split(strings.TrimSpace(printed[i]), "\n")
		wantJSON(t, fmt.Sprintf("example %d, which printed\n%s", i+1, printed[i]), []byte(lines[len(lines)-1]), want)
	}
}

func TestTheAPIPage(t *testing.T) {
	t.Parallel()
	api, blocks := readDoc(t, "api.md")
	plans, _ := readDoc(t, "plans.md")
	w := newWorld(t, "")
	runExamples(t, w, blocks)

	for _, op := range w.operations(t) {
		path := op.path
		if rest, ok := strings.CutPrefix(path, "/tenants/{pubkey}"); ok {
			path = "…" + rest
		}
		if op.Audience != "anyone" && op.path != "/metrics" && !strings.Contains(api+plans, path+"`") && op.path != "/activity" {
			t.Errorf("neither page names %s", op.path)
		}
	}
}

func TestThePlansPage(t *testing.T) {
	t.Parallel()
	_, api := readDoc(t, "api.md")
	_, blocks := readDoc(t, "plans.md")
	equal(t, "the first block", blocks[0].language, "toml")
	w := newWorld(t, blocks[0].text)
	runExamples(t, w, append(api[:1], blocks...))
}
