//go:build bench

package main

import (
	"fmt"
	"os"
	"slices"
	"time"
)

// samples are the measurements of one figure.
type samples []float64

func (s *samples) add(value float64) { *s = append(*s, value) }

func (s samples) quantile(q float64) float64 {
	return slices.Sorted(slices.Values(s))[int(q*float64(len(s)))]
}

func (s samples) median() float64 { return s.quantile(0.5) }

// show prints the median and the range, and returns the median.
func (s samples) show(name, unit string) float64 {
	fmt.Printf("   %-58s %9s %-8s (%s to %s)\n", name, figure(s.median()), unit, figure(slices.Min(s)), figure(slices.Max(s)))
	return s.median()
}

func atLeast(name string, value, target float64) {
	verdict(name, value, "at least", target, value >= target)
}

func atMost(name string, value, target float64) {
	verdict(name, value, "at most", target, value <= target)
}

func verdict(name string, value float64, bound string, target float64, met bool) {
	word := "MISSED"
	if met {
		word = "met"
	}
	fmt.Printf(" > %-58s %9s %-8s (%s %s)\n", name, figure(value), word, bound, figure(target))
}

// progress keeps to standard error, so that the figures can be saved without it.
func progress(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "   %s %s\n", time.Now().Format(time.TimeOnly), fmt.Sprintf(format, args...))
}

func figure(value float64) string {
	if value >= 100 {
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.3g", value)
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// interleave measures each side once a round. The sides take turns at going first.
func interleave[Side any](rounds int, sides []Side, measure func(Side) error) error {
	for round := range rounds {
		for i := range sides {
			if err := measure(sides[(round+i)%len(sides)]); err != nil {
				return err
			}
		}
	}
	return nil
}
