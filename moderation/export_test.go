package moderation

import (
	"fmt"
	"time"
)

// PassTime brings every failing action's next try closer by d.
func (w *Worker) PassTime(d time.Duration) {
	for id, s := range w.setbacks {
		s.until = s.until.Add(-d)
		w.setbacks[id] = s
	}
}

// TableRows returns the table as the manual writes it.
func TableRows() (rows []string) {
	for state, row := range table {
		rows = append(rows, fmt.Sprintf("| `%s` | %s | %s | %s | %s |", state, row[0], row[1], row[2], row[3]))
	}
	return rows
}
