package app

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
)

var (
	jwtPattern      = regexp.MustCompile(`\beyJ[\w-]+\.[\w-]+\.[\w-]+`)
	userSeedPattern = regexp.MustCompile(`\bSU[A-Z2-7]{56}\b`)

	errNoCredentials = errors.New("NATS_CREDS: the file must hold a user's JWT and seed, as nsc generate creds writes them")
)

// natsCredentials reads the file at each connection, so that it can be renewed in place.
// The client's own reader would send a file that it cannot parse, seed and all, as the JWT.
func natsCredentials(path string) nats.Option {
	find := func(part *regexp.Regexp) (string, error) {
		text, err := textfile.ReadAnyCodePage(path)
		if err != nil {
			return "", fmt.Errorf("NATS_CREDS: %w", err)
		}
		if found := part.FindString(text); found != "" {
			return found, nil
		}
		return "", errNoCredentials
	}
	sign := func(nonce []byte) ([]byte, error) {
		seed, err := find(userSeedPattern)
		if err != nil {
			return nil, err
		}
		key, err := nkeys.FromSeed([]byte(seed))
		if err != nil {
			return nil, fmt.Errorf("NATS_CREDS: the seed is damaged: %w", err)
		}
		return key.Sign(nonce)
	}
	return nats.UserJWT(func() (string, error) { return find(jwtPattern) }, sign)
}
