//go:build sabotage

// Package sabotage shows that the simulation's checks can fail. It breaks billing in one
// way after another, and expects the simulation to notice each.
package sabotage

import (
	"encoding/json"
	"fmt"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// sabotage replaces a text that occurs once in a file under billing/. The replacement
// must change nothing unless BROKEN is true, so that one build serves for all.
type sabotage struct {
	name, file, text, replacement string
}

const (
	// seeds must all pass with nothing broken, and one must fail with each sabotage.
	seeds    = "200"
	variable = "PURSER_SABOTAGE"
	// helpers go into each package that is sabotaged.
	helpers = `package %s

import "os"

var sabotage = os.Getenv("` + variable + `")

func either[T any](broken bool, wrong, right T) T {
	if broken {
		return wrong
	}
	return right
}
`
)

var finding = regexp.MustCompile(`--- FAIL: TestSimulation/(seed=\d+).*\n\s+\S+ (.*)`)

func TestSabotage(t *testing.T) {
	simulation := build(t)
	runMatching := func(name, seed string) ([]byte, error) {
		command := exec.CommandContext(t.Context(), simulation, "-test.run=^TestSimulation$/"+seed, "-test.failfast", "-first="+seeds)
		command.Env = append(os.Environ(), variable+"="+name)
		return command.CombinedOutput()
	}
	run := func(name string) ([]byte, error) {
		if seed, late := lateSeeds[name]; late {
			if output, err := runMatching(name, fmt.Sprintf("^seed=%d$", seed)); err != nil {
				return output, err
			}
		}
		return runMatching(name, "seed")
	}
	if output, err := run(""); err != nil {
		t.Fatalf("the simulation fails with nothing broken: %v\n%s", err, output)
	}
	for _, s := range sabotages {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			output, err := run(s.name)
			switch found := finding.FindSubmatch(output); {
			case err == nil:
				t.Error("every seed passes")
			case found == nil || strings.Contains(string(output), "panic:"):
				t.Errorf("no check failed, but the run did: %v\n%s", err, output)
			default:
				t.Logf("%s: %s", found[1], found[2])
			}
		})
	}
}

// build compiles the simulation with every sabotage in it, and leaves the source as it is.
func build(t *testing.T) (binary string) {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	billing, err := filepath.Abs("../..")
	must(err)
	sources := map[string]string{}
	for _, s := range sabotages {
		path := filepath.Join(billing, s.file)
		if sources[path] == "" {
			source, err := os.ReadFile(path)
			must(err)
			parsed, err := parser.ParseFile(token.NewFileSet(), path, source, parser.PackageClauseOnly)
			must(err)
			sources[path] = string(source)
			sources[filepath.Join(filepath.Dir(path), "sabotage.go")] = fmt.Sprintf(helpers, parsed.Name)
		}
		if n := strings.Count(sources[path], s.text); n != 1 {
			t.Fatalf("%s no longer applies: %s has %q %d times", s.name, s.file, s.text, n)
		}
		replacement := strings.ReplaceAll(s.replacement, "BROKEN", fmt.Sprintf("(sabotage == %q)", s.name))
		sources[path] = strings.Replace(sources[path], s.text, replacement, 1)
	}

	dir := t.TempDir()
	overlay := struct{ Replace map[string]string }{map[string]string{}}
	for path, source := range sources {
		overlay.Replace[path] = filepath.Join(dir, fmt.Sprint(len(overlay.Replace), ".go"))
		must(os.WriteFile(overlay.Replace[path], []byte(source), 0o600))
	}
	encoded, err := json.Marshal(overlay)
	must(err)
	overlayFile, binary := filepath.Join(dir, "overlay.json"), filepath.Join(dir, "simulation")
	must(os.WriteFile(overlayFile, encoded, 0o600))
	output, err := exec.CommandContext(t.Context(), "go", "test", "-c", "-vet=off", "-overlay", overlayFile, "-o", binary, filepath.Join(billing, "worker")).CombinedOutput()
	if err != nil {
		t.Fatalf("the sabotaged code does not build: %v\n%s", err, output)
	}
	return binary
}
