// Package settings gathers and checks what the operator has set: flags, variables,
// .env and the TOML file. No error quotes a value, because many are secret.
package settings

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"reflect"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
)

// Values are the settings as they were written. Each is a flag, and the variable that
// its tag names. A demo replaces those tagged sandbox with its own.
type Values struct {
	DataDir string `var:"PURSER_DATA_DIR" group:"Settings" placeholder:"DIR" help:"Folder of the embedded NATS and Postgres (default purser-data)."`
	Config  string `var:"PURSER_CONFIG" group:"Settings" placeholder:"FILE" help:"TOML file of plans and policy."`

	Listen         string `var:"PURSER_LISTEN" group:"Settings" placeholder:"HOST:PORT" help:"Where to serve HTTP (default 127.0.0.1:8080)."`
	PublicURL      string `var:"PURSER_PUBLIC_URL" group:"Settings" placeholder:"URL" help:"Base of links and of NIP-98."`
	TrustedProxies string `var:"PURSER_TRUSTED_PROXIES" group:"Settings" placeholder:"ADDRESS,..." help:"Addresses or ranges whose X-Forwarded-For counts."`
	AdminToken     string `var:"PURSER_ADMIN_TOKEN" group:"Settings" placeholder:"TOKEN" help:"Bearer token of the operator."`
	RelayToken     string `var:"PURSER_RELAY_TOKEN" group:"Settings" placeholder:"TOKEN" help:"Bearer token of the relay service."`
	Admins         string `var:"PURSER_ADMINS" group:"Settings" placeholder:"PUBKEY,..." help:"Admins' pubkeys, as hex or npub."`
	Secret         string `var:"PURSER_SECRET" group:"Settings" placeholder:"HEX" help:"Seals wallet URLs and signs links."`
	OldSecrets     string `var:"PURSER_OLD_SECRETS" group:"Settings" placeholder:"HEX,..." help:"Earlier secrets, during a rotation."`

	StripeSecretKey     string `var:"STRIPE_SECRET_KEY" sandbox:"" group:"Settings" placeholder:"KEY" help:"Stripe's secret or restricted key."`
	StripeWebhookSecret string `var:"STRIPE_WEBHOOK_SECRET" sandbox:"" group:"Settings" placeholder:"SECRET,..." help:"The webhook endpoint's signing secrets."`
	StripePriceBasic    string `var:"STRIPE_PRICE_BASIC" sandbox:"" group:"Settings" placeholder:"PRICE" help:"Price of the plan basic."`
	StripePriceGrowth   string `var:"STRIPE_PRICE_GROWTH" sandbox:"" group:"Settings" placeholder:"PRICE" help:"Price of the plan growth."`
	StripeAPIBase       string `var:"STRIPE_API_BASE" sandbox:"" group:"Settings" placeholder:"URL" help:"Stripe's origin, without /v1."`

	NWCURL             string `var:"NWC_URL" sandbox:"" name:"nwc-url" group:"Settings" placeholder:"URL" help:"The wallet that receives payments, or off."`
	PriceURL           string `var:"PURSER_PRICE_URL" sandbox:"" group:"Settings" placeholder:"URL" help:"Rate source with Coinbase's API, in place of the public ones."`
	AllowPrivateRelays Switch `var:"PURSER_ALLOW_PRIVATE_RELAYS" sandbox:"" group:"Settings" help:"Let tenants' relay URLs have private addresses."`

	NATSURL      string `var:"NATS_URL" sandbox:"" name:"nats-url" group:"Settings" placeholder:"URL,..." help:"NATS servers. Unset means embedded."`
	NATSCreds    string `var:"NATS_CREDS" sandbox:"" group:"Settings" placeholder:"FILE" help:"NATS credentials file."`
	NATSReplicas string `var:"NATS_REPLICAS" sandbox:"" group:"Settings" placeholder:"N" help:"Copies of each new stream (default 1)."`
	NATSListen   string `var:"NATS_LISTEN" sandbox:"" group:"Settings" placeholder:"HOST:PORT" help:"Address of the embedded NATS."`
	RelayNATSURL string `var:"RELAY_NATS_URL" sandbox:"" name:"relay-nats-url" group:"Settings" placeholder:"URL" help:"Fixes the port and the relay service's password on the embedded NATS."`
	DatabaseURL  string `var:"DATABASE_URL" sandbox:"" group:"Settings" placeholder:"URL" help:"Postgres. Unset means embedded."`

	RobotSecret          string `var:"ROBOT_SECRET" sandbox:"" group:"Settings" placeholder:"KEY" help:"Nostr key that sends DMs, as hex or nsec."`
	RobotName            string `var:"ROBOT_NAME" group:"Settings" placeholder:"TEXT" help:"Name in the robot's profile."`
	RobotDescription     string `var:"ROBOT_DESCRIPTION" group:"Settings" placeholder:"TEXT" help:"Description in its profile."`
	RobotPicture         string `var:"ROBOT_PICTURE" group:"Settings" placeholder:"URL" help:"Picture in its profile."`
	RobotOutboxRelays    string `var:"ROBOT_OUTBOX_RELAYS" sandbox:"" group:"Settings" placeholder:"URL,..." help:"Relays that hold its profile."`
	RobotIndexerRelays   string `var:"ROBOT_INDEXER_RELAYS" sandbox:"" group:"Settings" placeholder:"URL,..." help:"Relays where look-ups start."`
	RobotMessagingRelays string `var:"ROBOT_MESSAGING_RELAYS" sandbox:"" group:"Settings" placeholder:"URL,..." help:"Relays it names for replies."`
	RobotNIP04           string `var:"ROBOT_NIP04" name:"robot-nip04" group:"Settings" placeholder:"BOOL" help:"Send NIP-04 DMs to tenants with no NIP-17 relays (default true)."`

	SMTPURL  string `var:"SMTP_URL" sandbox:"" name:"smtp-url" group:"Settings" placeholder:"URL" help:"Mail server for notices by email."`
	MailFrom string `var:"MAIL_FROM" sandbox:"" group:"Settings" placeholder:"ADDRESS" help:"Sender of those emails."`

	WebhookURL    string `var:"PURSER_WEBHOOK_URL" group:"Settings" placeholder:"URL" help:"Where outbound events are posted."`
	WebhookSecret string `var:"PURSER_WEBHOOK_SECRET" group:"Settings" placeholder:"SECRET,..." help:"Signs them, as Standard Webhooks says."`

	LogLevel  string `var:"PURSER_LOG_LEVEL" group:"Settings" placeholder:"LEVEL" help:"debug, info, warn or error."`
	LogFormat string `var:"PURSER_LOG_FORMAT" group:"Settings" placeholder:"FORMAT" help:"text or json."`
}

// Switch is a flag that needs no value. It stays text, so that unset differs from off.
type Switch string

// IsBool implements [kong.BoolMapperValue].
func (*Switch) IsBool() bool { return true }

// Decode implements [kong.MapperValue].
func (s *Switch) Decode(ctx *kong.DecodeContext) error {
	*s = "true"
	if ctx.Scan.Peek().Type == kong.FlagValueToken {
		*s = Switch(ctx.Scan.Pop().String())
	}
	return nil
}

func (v *Values) fields() iter.Seq2[reflect.StructTag, reflect.Value] {
	return func(yield func(reflect.StructTag, reflect.Value) bool) {
		for field, value := range reflect.ValueOf(v).Elem().Fields() {
			if !yield(field.Tag, value) {
				return
			}
		}
	}
}

// Or fills what is unset from variables.
func (v Values) Or(variables map[string]string) Values {
	for tag, value := range v.fields() {
		if value.SetString(strings.TrimSpace(value.String())); value.String() == "" {
			value.SetString(strings.TrimSpace(variables[tag.Get("var")]))
		}
	}
	return v
}

// Variables returns the values that are set, by variable.
func (v Values) Variables() map[string]string {
	variables := map[string]string{}
	for tag, value := range v.fields() {
		if value.String() != "" {
			variables[tag.Get("var")] = value.String()
		}
	}
	return variables
}

// WithoutServices unsets all that could lead a demo to a real service.
func (v Values) WithoutServices() Values {
	for tag, value := range v.fields() {
		if _, simulated := tag.Lookup("sandbox"); simulated {
			value.SetString("")
		}
	}
	return v
}

// Names lists the variables.
func Names() (names []string) {
	for tag := range new(Values).fields() {
		names = append(names, tag.Get("var"))
	}
	return names
}

// ReadDotenv returns the variables of a .env file, or none if there is no such file.
func ReadDotenv(path string) (map[string]string, error) {
	text, err := textfile.ReadAnyCodePage(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	variables, err := textfile.ParseEnv(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return variables, nil
}
