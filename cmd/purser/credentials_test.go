package main

import (
	"encoding/binary"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

// operatedNATS starts a server that takes only signed users, and returns one's credentials file.
func operatedNATS(t *testing.T) (url, credentials string) {
	t.Helper()
	operator, system := pursertest.Must(nkeys.CreateOperator())(t), pursertest.Must(nkeys.CreateAccount())(t)
	account, user := pursertest.Must(nkeys.CreateAccount())(t), pursertest.Must(nkeys.CreateUser())(t)
	id := func(key nkeys.KeyPair) string { return pursertest.Must(key.PublicKey())(t) }
	signed := func(claims jwt.Claims, by nkeys.KeyPair) string { return pursertest.Must(claims.Encode(by))(t) }
	withJetStream := jwt.NewAccountClaims(id(account))
	withJetStream.Limits.JetStreamLimits = jwt.JetStreamLimits{DiskStorage: jwt.NoLimit, Streams: jwt.NoLimit, Consumer: jwt.NoLimit}

	options := pursertest.Must(server.ProcessConfigFile(written(t, fmt.Sprintf(`
		listen: "127.0.0.1:-1"
		max_payload: 8MB
		jetstream { store_dir: %q, sync_interval: always }
		operator: %s
		system_account: %s
		resolver: MEMORY
		resolver_preload { %[3]s: %s, %s: %s }`,
		t.TempDir(), signed(jwt.NewOperatorClaims(id(operator)), operator),
		id(system), signed(jwt.NewAccountClaims(id(system)), operator), id(account), signed(withJetStream, operator)))))(t)
	options.NoSigs, options.NoLog = true, true
	broker := pursertest.Must(server.NewServer(options))(t)
	broker.Start()
	t.Cleanup(func() { broker.Shutdown(); broker.WaitForShutdown() })
	pursertest.Same(t, "NATS is ready", broker.ReadyForConnections(time.Minute), true)
	file := pursertest.Must(jwt.FormatUserConfig(signed(jwt.NewUserClaims(id(user)), account), pursertest.Must(user.Seed())(t)))(t)
	return broker.ClientURL(), string(file)
}

func written(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	writeFile(t, path, text)
	return path
}

func TestNATSCredentials(t *testing.T) {
	t.Parallel()
	url, plain := operatedNATS(t)
	backUp := func(t *testing.T, credentials string) pursertest.Result {
		env := map[string]string{"NATS_URL": url, "NATS_CREDS": written(t, credentials), "PURSER_DATA_DIR": t.TempDir()}
		return pursertest.Spawn(t, env, "backup", filepath.Join(t.TempDir(), "backup")).Wait()
	}
	startServer(t, map[string]string{
		"NATS_URL": url, "NATS_CREDS": written(t, plain), "PURSER_DATA_DIR": t.TempDir(),
		"STRIPE_WEBHOOK_SECRET": "whsec_x", "PURSER_ADMIN_TOKEN": token, "PURSER_LISTEN": "127.0.0.1:0",
	}, "ingress")

	for name, text := range map[string]string{
		"UTF-16":   string(pursertest.Must(binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\uFEFF"+plain))))(t)),
		"CRLF":     strings.ReplaceAll(plain, "\n", "\r\n"),
		"indented": strings.ReplaceAll(plain, "\n", " \n  "),
	} {
		t.Run(name, func(t *testing.T) { backUp(t, text).Want(0) })
	}

	withoutSeed, seed, _ := strings.Cut(plain, "\nSU")
	for name, text := range map[string]string{
		"no JWT": "SU" + seed, "no seed": withoutSeed, "a damaged seed": withoutSeed + "\nSU" + strings.Repeat("A", 56),
	} {
		t.Run(name, func(t *testing.T) {
			complaint := backUp(t, text).Want(1).Stderr
			contains(t, complaint, "NATS_CREDS: ")
			pursertest.Same(t, "the seed is repeated", strings.Contains(complaint, seed[:20]), false)
		})
	}
}
