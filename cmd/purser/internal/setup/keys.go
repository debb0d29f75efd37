package setup

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/hex"
	"net"
	"strings"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/deploy/broker"
)

// chooseKeys puts every credential in the env file, so that the file and a backup make a whole
// restore. Those that a server has generated in the data folder are taken over, not replaced.
func (r *run) chooseKeys(context.Context) error {
	kept, err := r.dir().Generated()
	if err != nil {
		return err
	}
	secret := datadir.NewSecret()
	v := &r.Values
	*v = v.Or(kept)
	v.Secret = cmp.Or(v.Secret, hex.EncodeToString(secret[:]))
	v.AdminToken = cmp.Or(v.AdminToken, rand.Text())
	v.RelayToken = cmp.Or(v.RelayToken, rand.Text())
	if v.RobotOutboxRelays != "" || v.RobotIndexerRelays != "" {
		v.RobotSecret = cmp.Or(v.RobotSecret, newRobotSecret())
	}
	// Purser speaks no TLS, so an https address on a loopback port means a proxy on this machine.
	if strings.HasPrefix(v.PublicURL, "https:") && onLoopback(v.Listen) {
		v.TrustedProxies = cmp.Or(v.TrustedProxies, "127.0.0.1,::1")
	}
	if v.NATSURL == "" {
		v.RelayNATSURL, err = broker.ProposeRelayURL(broker.Config{Dir: r.dir().NATS(), Listen: v.NATSListen, RelayURL: v.RelayNATSURL})
	}
	return err
}

func newRobotSecret() string { return nostr.GeneratePrivateKey() }

func onLoopback(listen string) bool {
	host, _, _ := net.SplitHostPort(listen)
	return listen == "" || host == "localhost" || net.ParseIP(host).IsLoopback()
}
