package cli

import (
	"strings"

	"github.com/purser-billing/purser/cmd/purser/internal/app"
	"github.com/purser-billing/purser/cmd/purser/internal/datadir"
)

// renewedAccess names what others use to reach Purser and a restore cannot bring back, as
// neither the settings nor the data folder have it. Ask before NATS has started in the folder.
func renewedAccess(a *app.App) []string {
	renewed := []string{}
	values := a.Settings.Values
	if values.NATSURL != "" {
		return renewed // then nothing is generated
	}
	generated, _ := a.Dir().Generated() // what cannot be read is as good as lost
	for _, access := range []struct {
		variable string
		kept     bool
	}{
		{datadir.RelayURLVariable, values.RelayNATSURL != "" || a.Dir().HasNATSAccess()},
		{"PURSER_ADMIN_TOKEN", values.AdminToken != ""},
		{"PURSER_RELAY_TOKEN", values.RelayToken != ""},
	} {
		if !access.kept && generated[access.variable] == "" {
			renewed = append(renewed, access.variable)
		}
	}
	return renewed
}

func (s *session) printRenewed(dir datadir.Dir, renewed []string) {
	if len(renewed) == 0 {
		return
	}
	s.printf("A backup holds no credentials, so these have changed: %s.\n", strings.Join(renewed, ", "))
	s.printf("The relay service cannot connect with the old ones. To keep an old value, set that variable to it before you\n"+
		"start Purser. Otherwise pass on the new one, which is in %s once Purser runs.\n", dir.EnvFile())
}
