package cli

import (
	"crypto/rand"
	"encoding/hex"

	"github.com/nbd-wtf/go-nostr"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
)

type keygenVerb struct{ output }

func (v keygenVerb) Run(s *session) error {
	secret := datadir.NewSecret()
	keys := struct {
		Secret      string `json:"PURSER_SECRET"`
		AdminToken  string `json:"PURSER_ADMIN_TOKEN"`
		RobotSecret string `json:"ROBOT_SECRET"`
	}{hex.EncodeToString(secret[:]), rand.Text(), nostr.GeneratePrivateKey()}
	return v.print(s, keys, func() {
		s.printf("PURSER_SECRET=%s\nPURSER_ADMIN_TOKEN=%s\nROBOT_SECRET=%s\n", keys.Secret, keys.AdminToken, keys.RobotSecret)
	})
}
