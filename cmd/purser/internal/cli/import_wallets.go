package cli

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/nbd-wtf/go-nostr/nip44"

	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
	"github.com/purser-billing/purser/events/spelling"
	"github.com/purser-billing/purser/wallet/nostrconn"
)

// nip44Payload is base64 that starts with version 2, and is as long as the shortest message.
var nip44Payload = regexp.MustCompile(`^A[g-v][A-Za-z0-9+/]{129,}={0,2}$`)

// walletKeys open the wallet URLs that a former service encrypted to itself with NIP-44.
type walletKeys [][32]byte

// readWalletKeys reads a file of secret keys, one to a line, or else Caravel's .env.
func readWalletKeys(path string) (keys walletKeys, _ error) {
	if path == "" {
		return nil, nil
	}
	if _, err := spelling.SecretKey(path); err == nil {
		return nil, errors.New("--wallet-key-file takes the path of a file that holds the key, not the key")
	}
	text, err := textfile.ReadAnyCodePage(path)
	if err != nil {
		return nil, err
	}
	secrets := textfile.Words(text)
	if variables, err := textfile.ParseEnv(text); err == nil && len(variables) > 0 {
		secrets = strings.Fields(variables["ENCRYPTION_SECRET"] + " " + variables["ROBOT_SECRET"])
	}
	for _, secret := range secrets {
		if key, err := conversationWithItself(secret); err == nil {
			keys = append(keys, key)
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("%s must hold a secret key, as 64 hex digits or an nsec, alone or as ENCRYPTION_SECRET or ROBOT_SECRET", path)
	}
	return keys, nil
}

func conversationWithItself(secret string) ([32]byte, error) {
	secret, err := spelling.SecretKey(secret)
	if err != nil {
		return [32]byte{}, err
	}
	key, err := nostrconn.ParseKey(secret)
	if err != nil {
		return [32]byte{}, err
	}
	return nip44.GenerateConversationKey(key.Public(), key.Secret())
}

// open returns the URL in a cell, which need not be encrypted.
func (keys walletKeys) open(cell string) (string, error) {
	if !nip44Payload.MatchString(cell) {
		return cell, nil
	}
	if len(keys) == 0 {
		return "", errors.New("the wallet URL is encrypted: give its key with --wallet-key-file")
	}
	for _, key := range keys {
		if url, err := nip44.Decrypt(cell, key); err == nil {
			return strings.TrimSpace(url), nil
		}
	}
	return "", errors.New("--wallet-key-file does not open the wallet URL: it has another key, or is cut off")
}
