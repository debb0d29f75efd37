package settings

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
)

// shellPrefix is a first element of a path that a shell would have replaced.
var shellPrefix = regexp.MustCompile(`^(~[a-z_-]*|\$\w+|\$\{\w+\})(/|$)`)

// ExpandPath puts the home folder in place of a leading ~ or $HOME, as no shell does in a
// file of settings or after --flag=. A path that exists as it is written is left alone,
// because it may hold the log.
func ExpandPath(path string) (string, error) {
	prefix := shellPrefix.FindStringSubmatch(path)
	if _, err := os.Lstat(path); prefix == nil || err == nil {
		return path, nil
	}
	home, err := os.UserHomeDir()
	switch {
	case !slices.Contains([]string{"~", "$HOME", "${HOME}"}, prefix[1]):
		return "", errors.New("starts with a variable or another user's home, which is not expanded: write the path out")
	case err != nil:
		return "", errors.New("starts with the home folder, and HOME is not set: write the path out")
	}
	return filepath.Join(home, path[len(prefix[0]):]), nil
}

// IsPath reports whether a flag with this placeholder takes a path.
func IsPath(placeholder string) bool { return placeholder == "FILE" || placeholder == "DIR" }

// ExpandPaths applies [ExpandPath] to each value that is a path.
func (v Values) ExpandPaths() (Values, error) {
	for tag, value := range v.fields() {
		if IsPath(tag.Get("placeholder")) {
			path, err := ExpandPath(value.String())
			if err != nil {
				return v, errors.New(tag.Get("var") + " " + err.Error())
			}
			value.SetString(path)
		}
	}
	return v, nil
}
