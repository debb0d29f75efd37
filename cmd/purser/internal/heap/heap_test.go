package heap

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestTargetFollowsWhatIsLive(t *testing.T) {
	Restrain()
	held := make([]byte, 200<<20)
	awaitPercent(t, 25, 28) // 56 MiB are left of 256
	runtime.KeepAlive(held)
	awaitPercent(t, defaultPercent, defaultPercent)

	for mib, want := range map[uint64]int{0: 100, 128: 100, 256: 12, 4096: 10} {
		if got := percentFor(mib << 20); got != want {
			t.Errorf("a heap of %d MiB may grow by %d%%, want %d%%", mib, got, want)
		}
	}
}

func awaitPercent(t *testing.T, least, most uint64) {
	t.Helper()
	percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		runtime.GC()
		metrics.Read(percent)
		if got := percent[0].Value.Uint64(); least <= got && got <= most {
			return
		}
	}
	t.Fatalf("the heap may grow by %d%%, want %d%% to %d%%", percent[0].Value.Uint64(), least, most)
}
