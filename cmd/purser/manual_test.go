package main

import (
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

var (
	repository = os.DirFS("../..")

	codeBlock    = regexp.MustCompile("(?s)```.*?```")
	heading      = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchors = regexp.MustCompile(`[^\w -]`)
	markdownLink = regexp.MustCompile(`(?:\]\(|src=")([^:)"]+)[)"]`)
	pageName     = regexp.MustCompile(`\bdocs/[\w-]+\.md(#[\w-]+)?`)
	sourceName   = regexp.MustCompile("`((?:billing|cmd|deploy|events|store|stripe|wallet)/[\\w/.*-]+\\.go|(?:billing|cmd|events|wallet)/[\\w/]+)`")
)

func textOf(t *testing.T, name string) string {
	t.Helper()
	return string(pursertest.Must(fs.ReadFile(repository, name))(t))
}

// resolves reports whether a path from the repository's root exists, with its #anchor if it has one.
func resolves(t *testing.T, target string) bool {
	t.Helper()
	name, anchor, anchored := strings.Cut(target, "#")
	if len(pursertest.Must(fs.Glob(repository, name))(t)) == 0 {
		return false
	}
	return !anchored || slices.ContainsFunc(heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(textOf(t, name), ""), -1), func(found []string) bool {
		return strings.ReplaceAll(notInAnchors.ReplaceAllString(strings.ToLower(found[1]), ""), " ", "-") == anchor
	})
}

func TestTheManualsLinksAndPathsResolve(t *testing.T) {
	t.Parallel()
	for _, page := range append(pursertest.Must(fs.Glob(repository, "docs/*.md"))(t), "README.md") {
		prose := codeBlock.ReplaceAllString(textOf(t, page), "")
		for _, link := range markdownLink.FindAllStringSubmatch(prose, -1) {
			target := path.Join(path.Dir(page), link[1])
			if strings.HasPrefix(link[1], "#") {
				target = page + link[1]
			}
			if !resolves(t, target) {
				t.Errorf("%s links to %s, which is not there", page, link[1])
			}
		}
		for _, name := range sourceName.FindAllStringSubmatch(prose, -1) {
			if !resolves(t, name[1]) {
				t.Errorf("%s names %s, which is not there", page, name[1])
			}
		}
	}
}

func TestPagesThatTheSourceNamesExist(t *testing.T) {
	t.Parallel()
	for _, folder := range []string{"billing", "cmd", "deploy", "events", "store", "stripe", "wallet"} {
		err := fs.WalkDir(repository, folder, func(name string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil:
				return err
			case entry.Name() == "testdata" || entry.Name() == "node_modules":
				return fs.SkipDir
			case slices.Contains([]string{".go", ".yml", ".sh", ".md"}, path.Ext(name)):
				for _, page := range pageName.FindAllString(textOf(t, name), -1) {
					if !resolves(t, page) {
						t.Errorf("%s names %s, which is not there", name, page)
					}
				}
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}
