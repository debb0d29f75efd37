package heap

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestTargetFollowsWhatIsLive(t *testing.T) {
	Restrain()
	held := make([]byte, 4*allowance)
	awaitPercent(t, 20, 25)
	runtime.KeepAlive(held)
	awaitPercent(t, defaultPercent, defaultPercent)

	if got := percentFor(1000 * allowance); got != leastPercent {
		t.Errorf("a very large heap may grow by %d%%, want %d%%", got, leastPercent)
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
