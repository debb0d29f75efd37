package demo

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/purser-billing/purser/billing"
)

// Suggest prints pages to open and commands to paste. program is how to run purser.
func (d *Demo) Suggest(ctx context.Context, out io.Writer, program string, cast Cast) error {
	dir, err := filepath.Abs(d.app.Settings.DataDir)
	if err != nil {
		return err
	}
	public := d.app.Settings.PublicURL
	fmt.Fprintf(out, "\nOpen in a browser\n")
	if cast.Debtor != "" {
		link, err := call[struct{ URL string }](ctx, d.api, "GET /tenants/"+string(cast.Debtor)+"/link", nil)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "  Cy's billing page  %s\n", link.URL)
	}
	fmt.Fprintf(out, "  Pricing            %s/pricing\n", public)
	fmt.Fprintf(out, "  Console            %s/console (the first two commands below print the token)\n", public)

	tenant := cast.Debtor
	if tenant == "" {
		tenant = billing.TenantID(d.box.Relay.NewIdentity("Cy").PubKey)
	}
	newRelay, err := json.Marshal(activity{
		ID: "try-1", Tenant: tenant, CreatedAt: billing.At(d.box.Now()), Type: "create_relay",
		ResourceType: "relay", ResourceID: "workshop", Plan: append(d.relayPlans(), billing.FreePlan)[0],
	})
	if err != nil {
		return err
	}
	const curl = `curl -H "Authorization: Bearer $PURSER_ADMIN_TOKEN" $PURSER_URL`
	purser := fmt.Sprintf("%s --data-dir %s", quote(program), quote(dir))
	fmt.Fprintf(out, "\nTry in another terminal\n")
	for _, command := range []string{
		"export $(grep -E '^PURSER_(URL|ADMIN_TOKEN)=' " + quote(filepath.Join(dir, "env")) + ")",
		"echo $PURSER_ADMIN_TOKEN",
		curl + "/activity -d " + quote(string(newRelay)),
		curl + `/sandbox/advance -d '{"seconds": 86400}'`,
		curl + "/tenants/" + string(tenant) + "/relays",
		curl + "/sandbox/payments",
		purser + " explain " + string(tenant),
		purser + " verify",
	} {
		fmt.Fprintf(out, "  %s\n", command)
	}
	return nil
}

var plainWord = regexp.MustCompile(`^[\w./-]+$`)

// quote makes text one word for a shell.
func quote(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
