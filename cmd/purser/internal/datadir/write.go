package datadir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// WriteFile replaces path with what write produces, readable by the owner alone.
// Whatever fails or crashes, path holds either all of it or what it held before.
func WriteFile(path string, write func(*os.File) error) error {
	file, err := replace(path, write)
	if err != nil {
		return err
	}
	return file.Close()
}

// replace is [WriteFile], but leaves the file open.
func replace(path string, write func(*os.File) error) (_ *os.File, err error) {
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*.partial")
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("write %s: %w", path, cause.Err) // the temporary name would only confuse
	}
	defer func() {
		if err != nil {
			_ = file.Close()
			_ = os.Remove(file.Name())
		}
	}()
	if err := write(file); err != nil {
		return nil, err
	}
	if err := file.Sync(); err != nil {
		return nil, err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return nil, err
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	return file, errors.Join(folder.Sync(), folder.Close())
}
