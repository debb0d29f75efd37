//go:build linux

package faults_test

import (
	"cmp"
	"context"
	"fmt"
	mathrand "math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

// nodeVariable turns the test binary into a NATS server, with the configuration that it names.
const nodeVariable = "PURSER_TEST_NATS_CONFIG"

func runNode(config string) int {
	options, err := server.ProcessConfigFile(config)
	var node *server.Server
	if err == nil {
		node, err = server.NewServer(options)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	node.ConfigureLogger()
	node.Start()
	node.WaitForShutdown()
	return 0
}

// cluster is three processes that run deploy/nats/server.conf.
type cluster struct {
	t       *testing.T
	clients []string
	envs    map[string]map[string]string
	nodes   map[string]*process
}

func startCluster(t *testing.T) *cluster {
	t.Helper()
	c := &cluster{t: t, envs: map[string]map[string]string{}, nodes: map[string]*process{}}
	addresses := freeAddresses(6)
	c.clients = addresses[:3]
	var routes []string
	for _, peer := range addresses[3:] {
		routes = append(routes, strconv.Quote("nats://route:route@"+peer))
	}
	for i := range 3 {
		name := fmt.Sprint("nats", i+1)
		c.envs[name] = map[string]string{
			nodeVariable: pursertest.Must(filepath.Abs(root + "deploy/nats/server.conf"))(t),
			"NATS_NAME":  name, "NATS_STORE_DIR": strconv.Quote(t.TempDir()), "NATS_ROUTES": "[" + strings.Join(routes, ", ") + "]",
			"NATS_LISTEN": addresses[i], "NATS_CLUSTER_LISTEN": addresses[3+i], "NATS_MONITOR_LISTEN": "127.0.0.1:-1",
		}
		for _, user := range []string{"route", "admin", "ingress", "worker", "api", "relay"} {
			c.envs[name]["NATS_"+strings.ToUpper(user)+"_PASSWORD"] = strconv.Quote(user)
		}
		c.start(name)
	}
	for _, node := range c.nodes {
		node.says(`(?i)metadata leader|metadata group leader`)
	}
	return c
}

func (c *cluster) start(name string) {
	c.t.Helper()
	c.nodes[name] = spawn(c.t, "", c.envs[name], pursertest.Must(os.Executable())(c.t), name)
}

// url lists every node, with a user whose password is its name.
func (c *cluster) url(user string) string {
	prefix := "nats://" + user + ":" + user + "@"
	return prefix + strings.Join(c.clients, ","+prefix)
}

// freeAddresses stays below the ports that the kernel hands out, as a node must get its own back.
func freeAddresses(n int) (addresses []string) {
	for port := 10_000 + mathrand.N(5_000); len(addresses) < n; port++ {
		if socket, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			addresses = append(addresses, socket.Addr().String())
			defer socket.Close()
		}
	}
	return addresses
}

// leader waits until every replica of the log is up to date, and names the one that leads.
func (w *world) leader() (name string) {
	w.t.Helper()
	js := pursertest.Must(jetstream.New(w.adminNATS()))(w.t)
	eventually(w.t, func() error {
		ctx, cancel := context.WithTimeout(w.ctx, 2*time.Second)
		defer cancel()
		stream, err := js.Stream(ctx, "PURSER_LOG")
		if err != nil {
			return err
		}
		group := stream.CachedInfo().Cluster
		name = group.Leader
		for _, replica := range group.Replicas {
			err = cmp.Or(err, unless(replica.Current, "%s is not up to date", replica.Name))
		}
		return cmp.Or(err, unless(name != "" && len(group.Replicas) == 2, "the log has no leader and two followers"))
	})
	return name
}

// roles are separate processes on a cluster, each with its own NATS user.
type roles struct {
	ingresses, workers []*process
	api                *process
}

func (r roles) all() []*process {
	return append(append([]*process{r.api}, r.ingresses...), r.workers...)
}

func (w *world) startRole(c *cluster, role string) *process {
	w.t.Helper()
	w.env["NATS_URL"], w.env["NATS_REPLICAS"] = c.url(role), "3"
	defer func() { w.env["NATS_URL"] = c.url("admin") }()
	return w.purser(role)
}

// startRoles starts them at once, so that they race to create the streams and the schema.
func (w *world) startRoles(c *cluster) roles {
	w.t.Helper()
	r := roles{
		ingresses: []*process{w.startRole(c, "ingress"), w.startRole(c, "ingress")},
		workers:   []*process{w.startRole(c, "worker")},
		api:       w.startRole(c, "api"),
	}
	for _, one := range r.all() {
		one.started()
	}
	w.route(r.api.url(), r.ingresses[0].url(), r.ingresses[1].url())
	w.connectRelayService(c.url("relay"))
	return r
}

func TestClusterLosesItsLeaderAndAWorkerSleeps(t *testing.T) {
	t.Parallel()
	loseLeader(t, (*cluster).start)
}

func loseLeader(t *testing.T, bringBack func(c *cluster, name string)) {
	t.Helper()
	c := startCluster(t)
	w := newWorld(t)
	r := w.startRoles(c)
	leader := w.leader()
	stop := w.load()

	// The first worker is frozen in the middle of a payment. It works alone until then, so
	// that the payment and the projector are its own.
	sleeper := r.workers[0]
	whenSatsMove(w, func() {
		sleeper.signal(syscall.SIGSTOP)
		c.nodes[leader].kill()
	})
	r.workers = append(r.workers, w.startRole(c, "worker"), w.startRole(c, "worker"))
	// The others can pay an invoice only once they have taken over its leases.
	atStripeWrite("/pay")(w, func() { sleeper.signal(syscall.SIGCONT) })
	bringBack(c, leader)

	stop()
	w.leader()
	t.Logf("%+v", w.audit(r.all()...))
}
