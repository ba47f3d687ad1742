package moderation

import "fmt"

// TableRows returns the table as doc.go writes it, with single spaces.
func TableRows() (rows []string) {
	for state, row := range table {
		rows = append(rows, fmt.Sprintf("%s %s %s %s %s", state, row[0], row[1], row[2], row[3]))
	}
	return rows
}
