package main

import (
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/wallet/wallettest"
)

func TestTheStartSaysWhatToUseInPlaceOfAWalletThatIgnoresExpiry(t *testing.T) {
	t.Parallel()
	p := pursertest.Prepare(t, pursertest.Options{})
	p.Sandbox.SetWalletProfile(p.Sandbox.SystemWallet, wallettest.AlbyPhoenixd)
	server, _ := startServer(t, serverEnv(t, p), "serve")
	p.Eventually("the advice", func() bool { return strings.Contains(server.Stderr.String(), "by card only. Use Alby Hub on LDK") })
}
