package datadir

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Generated returns the credentials that a server has generated in the folder, by variable.
func (d Dir) Generated() (map[string]string, error) {
	variables := map[string]string{}
	for name, path := range map[string]string{"PURSER_SECRET": d.SecretFile(), "PURSER_ADMIN_TOKEN": d.TokenFile(), "PURSER_RELAY_TOKEN": d.RelayTokenFile()} {
		words, err := readWords(path)
		if err != nil {
			return nil, err
		}
		if len(words) > 0 {
			variables[name] = words[0]
		}
	}
	return variables, nil
}

// SetAside moves the embedded database and log into a new folder of that name, which
// becomes a data folder of its own. No process may have them open.
func (d Dir) SetAside(name string) error {
	aside := d.path(name)
	if err := os.Mkdir(aside, 0o700); err != nil {
		return err
	}
	if owner := d.lender(); owner != nil {
		if err := os.Lchown(aside, int(owner.Uid), int(owner.Gid)); err != nil {
			return err
		}
	}
	// The log goes last, so that after a crash it still shows that there is something to set aside.
	for _, part := range []string{d.Postgres(), d.NATS()} {
		if err := os.Rename(part, filepath.Join(aside, filepath.Base(part))); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
