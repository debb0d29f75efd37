package stripetest

import (
	"cmp"
	"net/netip"
	"net/url"
	"slices"
)

const (
	statusEnabled = "enabled"
	maxEndpoints  = 16
)

type webhookEndpoint struct {
	header
	APIVersion    text     `json:"api_version"`
	Application   null     `json:"application"`
	Description   text     `json:"description"`
	EnabledEvents []string `json:"enabled_events"`
	Metadata      metadata `json:"metadata"`
	Status        string   `json:"status"`
	URL           string   `json:"url"`

	// secret is empty for the endpoint of [Simulator.SetWebhookEndpoint].
	secret string
}

// SetWebhookEndpoint sets the account's one endpoint, in place of any others, for the given event
// types or else for all. As at Stripe, events from before there was an endpoint are never sent.
// Further endpoints can be made through the API. Each has a secret of its own, and is sent
// events only if it is on loopback.
//
// Up to four webhooks are in flight at once. One that gets no 2xx is tried 30 times in all, with
// waits that grow from 50 milliseconds to 5 seconds of real time.
func (s *Simulator) SetWebhookEndpoint(url string, types ...string) {
	s.enter()
	defer s.mu.Unlock()
	if len(types) == 0 {
		types = []string{"*"}
	}
	s.endpoints = []*webhookEndpoint{{
		header: s.newHeader("we", "webhook_endpoint"), APIVersion: APIVersion,
		EnabledEvents: slices.Clone(types), Metadata: metadata{}, Status: statusEnabled, URL: url,
	}}
	s.store(s.endpoints[0])
	s.webhooks.change(func(o *outbox) { o.url = url })
}

// destination is where a webhook goes and what signs it. The zero value is the endpoint of
// [Simulator.SetWebhookEndpoint], wherever that is by then.
type destination struct{ url, secret string }

func (s *Simulator) destinations(kind string) (all []destination) {
	if s.config.ManualWebhooks && len(s.endpoints) == 0 {
		return []destination{{}}
	}
	for _, e := range s.endpoints {
		switch {
		case e.Status != statusEnabled || !slices.Contains(e.EnabledEvents, "*") && !slices.Contains(e.EnabledEvents, kind):
		case e.secret == "":
			all = append(all, destination{})
		case s.config.ManualWebhooks || onLoopback(e.URL):
			all = append(all, destination{url: e.URL, secret: e.secret})
		}
	}
	return all
}

func onLoopback(address string) bool {
	u, err := url.Parse(address)
	if err != nil {
		return false
	}
	ip, _ := netip.ParseAddr(u.Hostname()) // a name gives the zero address
	return u.Hostname() == "localhost" || ip.IsLoopback()
}

type createEndpointParams struct {
	APIVersion    text                `form:"api_version" enum:"2026-08-26.dahlia"`
	Description   text                `form:"description"`
	EnabledEvents []string            `form:"enabled_events,required"`
	Metadata      clearable[metadata] `form:"metadata"`
	URL           string              `form:"url,required"`
}

// newEndpoint is the one answer that shows the secret.
type newEndpoint struct {
	*webhookEndpoint
	Secret string `json:"secret"`
}

func (s *Simulator) createEndpoint(_ string, p createEndpointParams) (newEndpoint, error) {
	if err := checkURL("url", p.URL); err != nil {
		return newEndpoint{}, err
	}
	if len(s.endpoints) == maxEndpoints {
		return newEndpoint{}, invalid("", "You have reached the maximum of %d test webhook endpoints.", maxEndpoints)
	}
	e := &webhookEndpoint{
		header: s.newHeader("we", "webhook_endpoint"), APIVersion: p.APIVersion, Description: p.Description,
		EnabledEvents: p.EnabledEvents, Metadata: newMetadata(p.Metadata), Status: statusEnabled, URL: p.URL, secret: s.newID("whsec"),
	}
	s.store(e)
	s.endpoints = append(s.endpoints, e)
	return newEndpoint{e, e.secret}, nil
}

type updateEndpointParams struct {
	Disabled      *bool    `form:"disabled"`
	EnabledEvents []string `form:"enabled_events"`
	URL           string   `form:"url"`
}

func (s *Simulator) updateEndpoint(id string, p updateEndpointParams) (*webhookEndpoint, error) {
	e, err := find[*webhookEndpoint](s, "webhook endpoint", id, "")
	if err = cmp.Or(err, checkURL("url", p.URL)); err != nil {
		return nil, err
	}
	if p.URL != "" {
		e.URL, e.secret = p.URL, cmp.Or(e.secret, webhookSecret)
	}
	if p.EnabledEvents != nil {
		e.EnabledEvents = p.EnabledEvents
	}
	if p.Disabled != nil {
		if e.Status = statusEnabled; *p.Disabled {
			e.Status = "disabled"
		}
	}
	return e, nil
}

func (s *Simulator) deleteEndpoint(id string, _ noParams) (deleted, error) {
	e, err := find[*webhookEndpoint](s, "webhook endpoint", id, "")
	if err != nil {
		return deleted{}, err
	}
	return discard(s, &s.endpoints, e), nil
}

func (s *Simulator) listEndpoints(_ string, p pageParams) (list[*webhookEndpoint], error) {
	return page(s, "/v1/webhook_endpoints", s.endpoints, listParams{pageParams: p}, nil)
}
