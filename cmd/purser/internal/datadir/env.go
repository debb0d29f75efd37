package datadir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"syscall"
)

// Variables of the env file. Of these, only the relay service's URL is also a setting.
const (
	URLVariable      = "PURSER_URL"
	RelayURLVariable = "RELAY_NATS_URL"
	SecretIDVariable = "PURSER_SECRET_ID"
	DemoVariable     = "PURSER_DEMO"
)

// EnvFile tells scripts and other verbs how to reach the running instance.
func (d Dir) EnvFile() string { return d.path("env") }

// Publish writes the env file, and holds a lock on it until withdraw removes it. The
// lock dies with the process, which is how [Dir.Running] knows a file that is stale.
func (d Dir) Publish(variables map[string]string) (withdraw func(), err error) {
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return nil, err
	}
	file, err := replace(d.EnvFile(), func(file *os.File) error {
		for _, name := range slices.Sorted(maps.Keys(variables)) {
			if _, err := fmt.Fprintf(file, "%s=%s\n", name, variables[name]); err != nil {
				return err
			}
		}
		return errors.Join(d.give(file), syscall.Flock(int(file.Fd()), syscall.LOCK_EX))
	})
	if err != nil {
		return nil, err
	}
	return func() {
		ours, _ := file.Stat()
		if current, err := os.Stat(d.EnvFile()); err == nil && os.SameFile(ours, current) {
			_ = os.Remove(d.EnvFile()) // if it stays, it is stale
		}
		_ = file.Close()
	}, nil
}

// Running returns the variables of the instance that runs in the folder, or nil if none does.
func (d Dir) Running() (map[string]string, error) {
	file, err := d.openEnv()
	if file == nil {
		return nil, err
	}
	defer file.Close()
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB); !errors.Is(err, syscall.EWOULDBLOCK) {
		return nil, err
	}
	text, err := io.ReadAll(file)
	variables := map[string]string{}
	for line := range strings.Lines(string(text)) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		variables[name] = value
	}
	return variables, err
}

// RemoveStale removes the env file of an instance that was killed, so that scripts
// waiting for the file do not take it for the new one's.
func (d Dir) RemoveStale() {
	if running, err := d.Running(); running == nil && err == nil {
		_ = os.Remove(d.EnvFile())
	}
}

func (d Dir) openEnv() (*os.File, error) {
	file, err := os.Open(d.EnvFile())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return file, err
}
