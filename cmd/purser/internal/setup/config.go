package setup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
)

const newConfig = "# Purser's plans and policy: see docs/settings.md. After adding a plan, run purser init again.\n"

// tomlFile is edited as text, which keeps the operator's comments and order.
type tomlFile struct {
	text   string
	exists bool
	// edited names the keys that were set.
	edited []string
}

func readTOML(path string) (*tomlFile, error) {
	text, err := textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return &tomlFile{text: newConfig}, nil
	}
	return &tomlFile{text: text, exists: true}, err
}

func headerOf(table string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)^\s*\[\s*` + table + `\s*\]\s*(#.*)?$`)
}

func (f *tomlFile) lines() []string { return strings.Split(strings.TrimRight(f.text, "\n"), "\n") }

// has reports whether the file has the table, in any of TOML's forms.
func (f *tomlFile) has(table string) bool {
	var top map[string]any                   // the operator's keys, of which only the names matter
	_ = toml.Unmarshal([]byte(f.text), &top) // the settings have been loaded from it
	for name := range top {
		if strings.EqualFold(name, table) {
			return true
		}
	}
	return false
}

// set gives a key a string. It reports false for a table that is written inline or with dotted keys.
func (f *tomlFile) set(table, key, value string) bool {
	lines, assignment := f.lines(), key+" = "+strconv.Quote(value)
	header := slices.IndexFunc(lines, headerOf(table).MatchString)
	if header < 0 {
		if f.has(table) {
			return false
		}
		lines = append(lines, "", "["+table+"]")
		header = len(lines) - 1
	}
	// The key's line, unless the next table comes first.
	keyOrTable := regexp.MustCompile(`(?i)^\s*(\[|["']?` + key + `["']?\s*=)`)
	if at := header + 1 + slices.IndexFunc(lines[header+1:], keyOrTable.MatchString); at > header && !strings.HasPrefix(strings.TrimSpace(lines[at]), "[") {
		lines[at] = assignment
	} else {
		lines = slices.Insert(lines, header+1, assignment)
	}
	f.text, f.edited = strings.Join(lines, "\n")+"\n", append(f.edited, table+"."+key)
	return true
}

func (r *run) configure(table, key, value string) {
	if !r.config.set(table, key, value) {
		r.byHand("Set %s.%s to %q in %s.", table, key, value, r.Values.Config)
	}
}

// planBackups turns the server's own backups on, unless the operator has decided already.
func (r *run) planBackups(context.Context) (err error) {
	dir := r.loaded.File.Backup.Dir
	switch {
	case strings.EqualFold(r.BackupDir, "off"):
		dir = ""
	case r.BackupDir != "":
		dir, err = filepath.Abs(r.BackupDir)
	case !r.config.has("backup"):
		dir, err = filepath.Abs(string(r.dir()))
		dir += "-backups"
	}
	if err != nil {
		return err
	}
	if dir != r.loaded.File.Backup.Dir || !r.config.has("backup") {
		r.configure("backup", "dir", dir)
	}
	if dir == "" {
		r.byHand("The server makes no backups, so schedule purser backup.")
	} else {
		r.byHand("Have the backups in %s copied off this machine every day.", dir)
	}
	return nil
}

func (r *run) writeConfig(context.Context) error {
	if len(r.config.edited) == 0 {
		return nil
	}
	return r.change(fmt.Sprintf("write %s to %s", strings.Join(r.config.edited, ", "), r.Values.Config), func() error {
		return replaceFile(r.Values.Config, r.config.text, 0o644)
	})
}
