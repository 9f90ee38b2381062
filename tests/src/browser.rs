//! Headless Chromium, driven through its WebDriver.
