package postgres

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
)

const oldestMajor = 14

var versionLine = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// installedDirs lists the folders that may hold Postgres's programs.
func installedDirs() []string {
	dirs := filepath.SplitList(os.Getenv("PATH"))
	for _, pattern := range []string{
		"/usr/lib/postgresql/*/bin",         // Debian, Ubuntu
		"/usr/pgsql-*/bin",                  // RHEL, Fedora
		"/usr/libexec/postgresql*",          // Alpine
		"/opt/homebrew/opt/postgresql*/bin", // Homebrew on Apple silicon
		"/usr/local/opt/postgresql*/bin",    // Homebrew on Intel
		"/usr/local/pgsql/bin",              // built from source
		"/Applications/Postgres.app/Contents/Versions/*/bin",
	} {
		matches, _ := filepath.Glob(pattern)
		dirs = append(dirs, matches...)
	}
	return dirs
}

// findPrograms returns the folder of a Postgres of the wanted major version,
// or of the newest one. It turns to npm only if none is installed.
func (s *Server) findPrograms(ctx context.Context, dirs []string, wanted int) (string, error) {
	best, bestMajor := "", oldestMajor-1
	for _, dir := range dirs {
		major := s.majorIn(ctx, dir)
		if major > bestMajor && (wanted == anyVersion || major == wanted) {
			best, bestMajor = dir, major
		}
	}
	switch {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case best != "":
		return best, nil
	case wanted != anyVersion && wanted != packageMajor:
		return "", fmt.Errorf("%s was made by PostgreSQL %d, which is not installed: install that version, "+
			"or delete %s and rebuild the database with `purser replay`", s.dir.Path(clusterDir), wanted, s.dir.Path())
	}

	dir, err := s.fetchPackage(ctx)
	if err == nil && s.majorIn(ctx, dir) != packageMajor {
		err = fmt.Errorf("the programs in %s do not run on this machine", dir)
	}
	if err != nil {
		return "", fmt.Errorf("it is not installed and could not be fetched. Install PostgreSQL %d or later "+
			"(`apt-get install postgresql`, `dnf install postgresql-server`, `brew install postgresql`), "+
			"install npm, or set DATABASE_URL. The cause: %w", oldestMajor, err)
	}
	return dir, nil
}

// majorIn returns the version of the server in dir, or 0 if the account can run none there.
func (s *Server) majorIn(ctx context.Context, dir string) int {
	if _, err := os.Stat(filepath.Join(dir, "initdb")); err != nil || !filepath.IsAbs(dir) {
		return 0
	}
	output, err := s.account.command(ctx, filepath.Join(dir, "postgres"), "--version").Output()
	match := versionLine.FindSubmatch(output)
	if err != nil || match == nil {
		return 0
	}
	major, _ := strconv.Atoi(string(match[1]))
	return major
}

func (s *Server) program(name string) string { return filepath.Join(s.binDir, name) }
