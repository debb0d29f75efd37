//go:build interop

package postgres

import (
	"strconv"
	"testing"

	"go.uber.org/zap"

	"github.com/purser-billing/purser/deploy/internal/serverdir"
)

func TestInteropPackageFromNPM(t *testing.T) {
	path := t.TempDir()
	dir, err := serverdir.Open(path)
	check(t, err)
	server := &Server{dir: dir, log: zap.NewNop(), disposable: true}
	server.access, err = serverdir.Keep(dir, accessFile, newAccess)
	check(t, err)
	server.account, err = accountFor(dir.Path(clusterDir))
	check(t, err)
	server.binDir, err = server.findPrograms(t.Context(), nil, anyVersion)
	check(t, err)
	check(t, server.createCluster(t.Context()))
	check(t, dir.Close())

	// The cluster's version now wins over any other that is installed.
	url := start(t, Config{Dir: path, Disposable: true}).URL()
	wantResult(t, url, "SELECT current_setting('server_version_num')::int / 10000", strconv.Itoa(packageMajor))
}
