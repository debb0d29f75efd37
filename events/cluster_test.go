package events

import (
	"bytes"
	"slices"
	"testing"

	"github.com/purser-billing/purser/events/internal/natstest"
)

func TestClusterLosesItsLeader(t *testing.T) {
	t.Parallel()
	nodes := natstest.StartCluster(t)
	opts := Options{Replicas: 3}
	history := []Event{{Seq: 1, Source: Command, ID: "c", Type: "t", Time: noon, Format: 2}, {Seq: 2, Source: Command, ID: "c", Type: "t", Time: noon, Format: 1}}
	_, err := Restore(t.Context(), nodes[0].Connect(), opts, bytes.NewReader(archiveOf(t, history)))
	check(t, err)
	var logs []*fixture
	for _, node := range nodes {
		logs = append(logs, open(t, node, node.Connect(), opts))
	}
	equal(t, logs[1].all(), history)
	contend(t, logs...)

	_, err = OpenVault(t.Context(), logs[0].nc, opts, oldSecret)
	check(t, err)
	for range 10 {
		ref := put(t, logs[0].vault(oldSecret), "alice")
		for _, f := range logs {
			wantWallet(t, f.vault(oldSecret), "alice", ref)
		}
		check(t, logs[1].vault(oldSecret).Purge(t.Context(), "alice", ref))
		_, err := logs[2].vault(oldSecret).Get(t.Context(), "alice", ref)
		wantError(t, err, ErrNoSecret)
	}

	want := logs[0].all()
	leader := slices.IndexFunc(nodes, func(node *natstest.Server) bool { return node.JetStreamIsStreamLeader("$G", logStream) })
	if leader < 0 {
		t.Fatal("the log has no leader")
	}
	f := logs[leader]
	follower := f.follow(ReadOptions{})
	got := follower.take(len(want))

	more := facts(len(want)+1, len(want)+40)
	f.fill(more[:20])
	nodes[leader].Stop()
	natstest.Eventually(t, "an append under the new leader", func() bool {
		_, err := f.AppendAll(t.Context(), more)
		return err == nil
	})
	equal(t, append(got, follower.take(len(more))...), append(want, more...))
}
