package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
)

// settings come from the environment. They hold two secrets, so never log them.
type settings struct {
	homeserver  string
	accessToken string
	baseURL     string
	apiKey      string
	stateDir    string
	healthAddr  string
	inviters    []string

	commandsPerMinute int
	dryRun            bool
}

func readSettings() (settings, error) {
	env := func(name string) string { return strings.TrimSpace(os.Getenv(name)) }
	for _, name := range []string{"MATRIX_HOMESERVER", "MATRIX_ACCESS_TOKEN", "OPENNOTES_API_KEY"} {
		if env(name) == "" {
			return settings{}, fmt.Errorf("set %s; README.md describes it", name)
		}
	}
	perMinute, err := strconv.Atoi(cmp.Or(env("MATRIXBOT_COMMANDS_PER_MINUTE"), "6"))
	if err != nil || perMinute < 1 {
		return settings{}, errors.New("set MATRIXBOT_COMMANDS_PER_MINUTE to a whole number from 1 up")
	}
	dryRun, err := strconv.ParseBool(cmp.Or(env("MATRIXBOT_DRY_RUN"), "0"))
	if err != nil {
		return settings{}, errors.New("set MATRIXBOT_DRY_RUN to 1 or 0")
	}
	return settings{
		homeserver:  env("MATRIX_HOMESERVER"),
		accessToken: env("MATRIX_ACCESS_TOKEN"),
		baseURL:     cmp.Or(env("OPENNOTES_BASE_URL"), opennotes.DefaultBaseURL),
		apiKey:      env("OPENNOTES_API_KEY"),
		stateDir:    cmp.Or(env("MATRIXBOT_STATE"), "matrixbot.state"),
		healthAddr:  cmp.Or(env("MATRIXBOT_HEALTH_ADDR"), "127.0.0.1:8080"),
		inviters:    strings.Fields(strings.ReplaceAll(env("MATRIXBOT_INVITERS"), ",", " ")),

		commandsPerMinute: perMinute,
		dryRun:            dryRun,
	}, nil
}
