// Package datadir knows the files in the data folder.
package datadir

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/purser-billing/purser/cmd/purser/internal/settings"
	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
)

// Dir is the path of a data folder, which is created when something is first kept in it.
type Dir string

// NATS is the embedded broker's folder.
func (d Dir) NATS() string { return d.path("nats") }

// Postgres is the embedded database's folder.
func (d Dir) Postgres() string { return d.path("postgres") }

// SecretFile holds the generated PURSER_SECRET. During a rotation the older ones follow it.
func (d Dir) SecretFile() string { return d.path("secret") }

// TokenFile holds the generated PURSER_ADMIN_TOKEN.
func (d Dir) TokenFile() string { return d.path("admin-token") }

// RelayTokenFile holds the generated PURSER_RELAY_TOKEN.
func (d Dir) RelayTokenFile() string { return d.path("relay-token") }

func (d Dir) path(name string) string { return filepath.Join(string(d), name) }

// Kept says which generated values the folder holds.
func (d Dir) Kept() settings.Kept {
	return settings.Kept{Secret: exists(d.SecretFile()), AdminToken: exists(d.TokenFile())}
}

// HasLog reports whether the embedded broker has ever run in the folder.
func (d Dir) HasLog() bool { return exists(d.NATS()) }

// HasNATSAccess reports whether the embedded broker has chosen its port and passwords.
func (d Dir) HasNATSAccess() bool { return exists(filepath.Join(d.NATS(), "access.json")) }

// Secrets returns the kept secrets, the current one first.
func (d Dir) Secrets() ([][32]byte, error) {
	words, err := readWords(d.SecretFile())
	var secrets [][32]byte
	for _, word := range words {
		secret, ok := settings.ParseSecret(word)
		if !ok {
			return nil, fmt.Errorf("%s must hold 64 hex digits", d.SecretFile())
		}
		secrets = append(secrets, secret)
	}
	return secrets, err
}

// KeepSecrets replaces the kept secrets.
func (d Dir) KeepSecrets(secrets ...[32]byte) error {
	var text strings.Builder
	for _, secret := range secrets {
		fmt.Fprintln(&text, hex.EncodeToString(secret[:]))
	}
	return d.keep(d.SecretFile(), text.String())
}

// ForgetSecrets removes the kept secrets.
func (d Dir) ForgetSecrets() error { return os.RemoveAll(d.SecretFile()) }

// AdminToken returns the kept token, which it generates the first time.
func (d Dir) AdminToken() (string, error) { return d.token(d.TokenFile()) }

// RelayToken is [Dir.AdminToken] for PURSER_RELAY_TOKEN.
func (d Dir) RelayToken() (string, error) { return d.token(d.RelayTokenFile()) }

func (d Dir) token(path string) (string, error) {
	words, err := readWords(path)
	switch {
	case err != nil:
		return "", err
	case len(words) > 0:
		return words[0], nil
	}
	token := rand.Text()
	return token, d.keep(path, token+"\n")
}

// NewSecret returns a random secret.
func NewSecret() (secret [32]byte) {
	_, _ = rand.Read(secret[:]) // it never fails
	return secret
}

// SecretID tells secrets apart without giving them away.
func SecretID(secret [32]byte) string {
	sum := sha256.Sum256(append([]byte("purser secret id "), secret[:]...))
	return hex.EncodeToString(sum[:4])
}

func (d Dir) keep(path, text string) error {
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return err
	}
	return WriteFile(path, func(file *os.File) error {
		_, err := file.WriteString(text)
		return errors.Join(err, d.give(file))
	})
}

func readWords(path string) ([]string, error) {
	text, err := textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return strings.Fields(text), err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
