//go:build linux

package setup_test

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
	"github.com/purser-billing/purser/stripe/stripetest"
)

var (
	numberedHeading = regexp.MustCompile(`^\d+\. `)
	shellBlock      = regexp.MustCompile("(?s)```sh\n(.*?)```")
)

// stepsOf returns the commands under each numbered heading.
func stepsOf(page string) (steps [][]string) {
	for section := range strings.SplitSeq(page, "\n## ") {
		if !numberedHeading.MatchString(section) {
			continue
		}
		var commands []string
		for _, block := range shellBlock.FindAllStringSubmatch(section, -1) {
			command := ""
			for line := range strings.Lines(block[1]) {
				if command += line; strings.Count(command, "'")%2 == 0 {
					commands, command = append(commands, strings.TrimSpace(command)), ""
				}
			}
		}
		steps = append(steps, commands)
	}
	return steps
}

func TestTheGoingLivePageLeadsFromTheArchiveToAPaidInvoiceAndToLiveMode(t *testing.T) {
	for _, program := range []string{"caddy", "curl", "jq", "setpriv"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skip(program, "is not installed")
		}
	}
	m := newMachine(newWorld(t))
	steps := stepsOf(m.read(repository + "docs/going-live.md"))
	if len(steps) != 8 {
		t.Fatalf("the page has %d steps", len(steps))
	}
	follow := func(commands []string, answers ...answer) (output string) {
		t.Helper()
		for _, command := range commands {
			output += m.run(command, answers)
		}
		return output
	}
	data := datadir.Dir(m.path("var/lib/purser/serve"))

	follow(steps[0])
	m.checkArchive(m.path("purser_test_linux"))
	follow(steps[1])
	dialogue := follow(steps[2],
		answer{"STRIPE_SECRET_KEY (not shown): ", "pk_test_publishable"}, answer{"STRIPE_SECRET_KEY (not shown): ", m.Stripe.SecretKey()},
		answer{"PURSER_PUBLIC_URL: ", "http://" + m.public + "/"}, answer{"NWC_URL (not shown): ", m.SystemWallet.URL()},
		answer{"ROBOT_OUTBOX_RELAYS: ", m.Relay.URL()})
	m.says(dialogue, "must be a secret key", "Left to do by hand")
	m.omits(dialogue, m.Stripe.SecretKey(), "secret=", "whsec_")
	follow(steps[3])
	m.says(follow(steps[4]), "is enabled and sends the events that Purser needs")
	follow(steps[5])

	invoices := func(status string) []stripetest.Invoice {
		return slices.DeleteFunc(m.Stripe.Books().Invoices, func(invoice stripetest.Invoice) bool { return invoice.Status != status })
	}
	pursertest.Eventually(t, "the invoice", func() bool { return len(invoices("open")) == 1 })
	due := invoices("open")[0]
	link := strings.TrimSpace(follow(steps[6][:1]))
	m.payByQRCode(link)
	pursertest.Eventually(t, "the payment", func() bool {
		return slices.ContainsFunc(invoices("paid"), func(invoice stripetest.Invoice) bool { return invoice.ID == due.ID })
	})
	m.says(follow(steps[6][1:]), due.ID, "$5.00", "Received 5,000 sats")
	pursertest.Eventually(t, "a webhook to be stored", func() bool {
		return regexp.MustCompile(`"uri":"/stripe/webhook".*"status":200`).MatchString(m.caddy.output.String())
	})
	pursertest.Eventually(t, "the server's first backup", func() bool { return len(pursertest.Must(os.ReadDir(string(data)+"-backups"))(t)) > 0 })
	before := pursertest.Must(data.Running())(t)

	// While Purser is stopped, a visit ends up in the proxy's error log.
	follow(steps[7][:1])
	m.fetch(http.DefaultClient, link, nil)
	m.caddy.await("http.log.error", 1).await(`"uri":"/pay/"`, 2)
	m.omits(m.caddy.output.String(), path.Base(link))

	// The simulated wallet is on a test network, which live mode rightly refuses.
	m.run("NWC_URL=off", nil)
	m.says(follow(steps[7][1:], answer{"STRIPE_SECRET_KEY (not shown): ", liveKey}), "in live mode", "set the test log and database aside")
	m.purser.await("started", 1)
	after := pursertest.Must(data.Running())(t)
	for _, kept := range []string{"RELAY_NATS_URL", "PURSER_RELAY_TOKEN", "PURSER_ADMIN_TOKEN"} {
		if before[kept] == "" || before[kept] != after[kept] {
			t.Errorf("%s is unset, or changed in live mode", kept)
		}
	}
	follow(steps[5])
	pursertest.Eventually(t, "an invoice in live mode", func() bool { return len(m.liveMode.Books().Invoices) == 1 })
	m.run("sudo purserctl doctor", nil)
}

// checkArchive fails if the archive's README, or the checklist, names a file that is not there.
func (m *machine) checkArchive(dir string) {
	m.t.Helper()
	text := m.read(filepath.Join(dir, "README.md")) + m.read(filepath.Join(dir, "docs/going-live.md"))
	for _, name := range regexp.MustCompile(`\b(docs|deploy)/[\w./@-]*`).FindAllString(text, -1) {
		pursertest.Must(os.Stat(filepath.Join(dir, name)))(m.t)
	}
}

// fetch gets a page, or posts a form to it, as a browser does that came from that page.
func (m *machine) fetch(browser *http.Client, target string, form url.Values) string {
	m.t.Helper()
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	request := pursertest.Must(http.NewRequest(method, target, strings.NewReader(form.Encode())))(m.t)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("Referer", target)
	response := pursertest.Must(browser.Do(request))(m.t)
	defer response.Body.Close()
	return html.UnescapeString(string(pursertest.Must(io.ReadAll(response.Body))(m.t)))
}

func (m *machine) payByQRCode(link string) {
	m.t.Helper()
	browser := &http.Client{Jar: pursertest.Must(cookiejar.New(nil))(m.t)}
	var bolt11 []string
	pursertest.Eventually(m.t, "the QR code", func() bool {
		page := m.fetch(browser, link, nil)
		if button := regexp.MustCompile(`action="([^"]+/bolt11)"`).FindStringSubmatch(page); button != nil {
			page = m.fetch(browser, pursertest.Must(pursertest.Must(url.Parse(link))(m.t).Parse(button[1]))(m.t).String(), url.Values{})
		}
		bolt11 = regexp.MustCompile(`lightning:(ln\w+)`).FindStringSubmatch(page)
		return bolt11 != nil
	})
	m.check(m.Network.Pay(bolt11[1]))
}
