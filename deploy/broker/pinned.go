package broker

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/purser-billing/purser/deploy/internal/serverdir"
)

var passwordPattern = regexp.MustCompile(`^[\w.~-]{16,200}$`)

// ProposeRelayURL returns a value for [Config.RelayURL]: the one in cfg, after checking it, or
// else that of the broker that has run in cfg.Dir, or else a new one. It writes nothing.
func ProposeRelayURL(cfg Config) (string, error) {
	var kept access
	if _, err := kept.pinnedBy(cfg.RelayURL); cfg.RelayURL != "" {
		return cfg.RelayURL, err
	}
	data, err := os.ReadFile(filepath.Join(cfg.Dir, accessFile))
	if errors.Is(err, fs.ErrNotExist) {
		kept, err = newAccess()
	} else if err == nil {
		err = json.Unmarshal(data, &kept)
	}
	if err != nil {
		return "", fmt.Errorf("read the %s of NATS: %w", accessFile, err)
	}
	s := Server{address: serverdir.Loopback(kept.Port), access: kept}
	if host, port, err := net.SplitHostPort(cfg.Listen); err == nil {
		if host == "" || net.ParseIP(host).IsUnspecified() {
			host = "127.0.0.1"
		}
		s.address = net.JoinHostPort(host, port)
	}
	return s.RelayURL(), nil
}

// pinnedBy returns the access with the port and the password of relayURL, if that is set.
func (a access) pinnedBy(relayURL string) (access, error) {
	if relayURL == "" {
		return a, nil
	}
	if u, err := url.Parse(relayURL); err == nil && u.User.Username() == "relay" {
		password, _ := u.User.Password()
		if port, err := strconv.ParseUint(u.Port(), 10, 16); err == nil && passwordPattern.MatchString(password) {
			a.Port, a.RelayPassword = int(port), password
			return a, nil
		}
	}
	return a, errors.New("RELAY_NATS_URL must be like nats://relay:PASSWORD@127.0.0.1:4222, with a password of 16 or more letters and digits")
}
