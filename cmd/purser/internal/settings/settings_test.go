package settings

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/nbd-wtf/go-nostr/nip19"

	"github.com/purser-billing/purser/billing"
)

func sound() Values {
	return Values{StripeSecretKey: "sk_test_x", StripeWebhookSecret: "whsec_x", NWCURL: "OFF"}
}

func faulty(values Values, need Need) (names []string) {
	_, err := Load(values, need, Kept{})
	problems, _ := errors.AsType[Problems](err)
	for _, problem := range problems {
		names = append(names, problem.Setting)
	}
	return names
}

func TestEachMalformedSettingIsNamed(t *testing.T) {
	for _, setting := range []string{
		"STRIPE_SECRET_KEY=pk_test_x", "STRIPE_WEBHOOK_SECRET=whsec_a,b", "STRIPE_WEBHOOK_SECRET=,", "STRIPE_PRICE_BASIC=prod_x",
		"STRIPE_API_BASE=http://127.0.0.1/v1/", "STRIPE_API_BASE=127.0.0.1", "NWC_URL=none", "PURSER_PRICE_URL=ftp://example.com",
		"PURSER_ALLOW_PRIVATE_RELAYS=maybe", "NATS_CREDS=x.creds", "NATS_REPLICAS=3", "NATS_REPLICAS=many", "NATS_LISTEN=4222",
		"DATABASE_URL=mysql://x", "PURSER_SECRET=abcd", "PURSER_OLD_SECRETS=abcd", "PURSER_LISTEN=127.0.0.1:99999",
		"PURSER_ADMIN_TOKEN=two words", "PURSER_ADMINS=npub1x", "PURSER_PUBLIC_URL=https://example.com/?a", "PURSER_CONFIG=absent.toml",
		"ROBOT_SECRET=x", "PURSER_LOG_LEVEL=fatal", "PURSER_LOG_FORMAT=xml",
	} {
		name, value, _ := strings.Cut(setting, "=")
		values := Values{}.Or(map[string]string{name: value}).Or(sound().Variables())
		if diff := cmp.Diff([]string{name}, faulty(values, Everything)); diff != "" {
			t.Errorf("%s:\n%s", setting, diff)
		}
	}
}

func TestOnlyWhatIsNeededIsRequiredOrChecked(t *testing.T) {
	for _, c := range []struct {
		values Values
		need   Need
		want   []string
	}{
		{sound(), Everything, nil},
		{Values{}, Everything, []string{"STRIPE_SECRET_KEY", "STRIPE_WEBHOOK_SECRET", "NWC_URL"}},
		{Values{NWCURL: "nonsense", Config: "absent.toml"}, NATS | Database, nil},
		{Values{NATSURL: "nats://a, b:4222"}, NATS | Secret | Listener, []string{"PURSER_SECRET", "PURSER_ADMIN_TOKEN"}},
	} {
		if diff := cmp.Diff(c.want, faulty(c.values, c.need)); diff != "" {
			t.Errorf("%v:\n%s", c.values.Variables(), diff)
		}
	}
}

func TestEarlierSourcesWin(t *testing.T) {
	got := Values{Listen: "flag"}.
		Or(map[string]string{"PURSER_LISTEN": "environment", "NWC_URL": " environment\n", "NATS_URL": ""}).
		Or(map[string]string{"NWC_URL": "file", "NATS_URL": "file"})
	if want := (Values{Listen: "flag", NWCURL: "environment", NATSURL: "file"}); got != want {
		t.Errorf("got %v", got.Variables())
	}
}

func TestAdminsMayBeHexOrNpub(t *testing.T) {
	key := strings.Repeat("ab", 32)
	npub, _ := nip19.EncodePublicKey(key)
	got, err := Load(Values{Admins: strings.ToUpper(key) + ", " + npub + ",nostr:" + npub + ","}, Listener, Kept{})
	if diff := cmp.Diff([]billing.TenantID{billing.TenantID(key), billing.TenantID(key), billing.TenantID(key)}, got.Admins); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}

func TestPlaceholderEmailsUseThePublicDomain(t *testing.T) {
	fallback := billing.DefaultPolicy().EmailDomain
	for url, want := range map[string]string{
		"https://Billing.example.com:8443/app": "billing.example.com",
		"":                                     fallback, "http://localhost:8080": fallback, "http://127.0.0.1": fallback,
		"http://[::1]": fallback, "http://box.local": fallback,
	} {
		if got, _ := Load(Values{PublicURL: url}, Policy, Kept{}); got.BillingPolicy().EmailDomain != want {
			t.Errorf("%q: got %s", url, got.BillingPolicy().EmailDomain)
		}
	}
}
