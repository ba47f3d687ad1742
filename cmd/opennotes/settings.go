package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/opennotes-ai/opennotes-go"
)

// parseFlags returns the identity that the flags give, unchecked, and the other arguments.
// Flags may follow those too. After printing the help, it returns [flag.ErrHelp].
func (c command) parseFlags(args []string, help string) (who opennotes.Identity, operands []string, err error) {
	flags := flag.NewFlagSet("opennotes", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	platform := flags.String("platform", "", "the platform's `name`: discord, discourse, matrix, reddit, slack or other")
	scope := flags.String("scope", "", "the platform's `id` for the community, such as a guild's id or a forum's slug")
	user := flags.String("user", "", "the platform's `id` for the user on whose behalf calls are made")

	for len(args) > 0 {
		err := flags.Parse(args)
		if errors.Is(err, flag.ErrHelp) {
			fmt.Fprintf(c.stdout, "%s\n%s\nFlags, all required:\n", help, environmentHelp)
			flags.SetOutput(c.stdout)
			flags.PrintDefaults()
			return who, nil, err
		}
		if err != nil {
			return who, nil, usagef("%w", err)
		}
		if flags.NArg() == 0 {
			break
		}
		operands = append(operands, flags.Arg(0))
		args = flags.Args()[1:]
	}
	who.Platform = opennotes.Platform(*platform)
	who.Scope = opennotes.PlatformCommunityID(*scope)
	who.UserID = *user
	return who, operands, nil
}

// checkBaseURL does not fall back on the hosted service, as the client would. A variable
// that was not exported, or was misspelt, must not send the key to another server.
func (c command) checkBaseURL() error {
	if strings.TrimSpace(c.baseURL) == "" {
		return fmt.Errorf("OPENNOTES_BASE_URL is not set; export your server's URL, or %s for the hosted service",
			opennotes.DefaultBaseURL)
	}
	if _, err := opennotes.NewClient("any-key", opennotes.WithBaseURL(c.baseURL)); err != nil {
		return fmt.Errorf("OPENNOTES_BASE_URL: %w", err)
	}
	return nil
}

// newClient returns a client that tries each call once. Once checkBaseURL has passed, an
// error is about the key.
func (c command) newClient(transport http.RoundTripper) (*opennotes.Client, error) {
	if c.key == "" {
		return nil, errors.New("OPENNOTES_API_KEY is not set; export a key with the platform:adapter scope")
	}
	client, err := opennotes.NewClient(c.key,
		opennotes.WithBaseURL(c.baseURL),
		opennotes.WithHTTPClient(&http.Client{Transport: transport}),
		opennotes.WithMaxRetries(0),
		opennotes.WithScopedProfiles(),
		opennotes.WithUserAgent("opennotes-cli"),
	)
	if err != nil {
		return nil, fmt.Errorf("OPENNOTES_API_KEY: %w", err)
	}
	return client, nil
}
