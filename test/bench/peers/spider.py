"""Scrapy with its disk queue. The clock runs from the first request to the last page."""

import hashlib
import json
import os
import time

import scrapy
from scrapy.crawler import CrawlerProcess

with open("urls.json") as listing:
    URLS = json.load(listing)


class Keeper(scrapy.Spider):
    name = "keeper"
    left = len(URLS)

    def start_requests(self):
        self.began, self.cpu_before = time.perf_counter(), time.process_time()
        return (scrapy.Request(url) for url in URLS)

    async def start(self):
        """What Scrapy calls from 2.13 on."""
        for request in self.start_requests():
            yield request

    def parse(self, response):
        with open(f"pages/{hashlib.sha256(response.body).hexdigest()}.html", "wb") as file:
            file.write(response.body)
            file.flush()
            os.fdatasync(file.fileno())
        self.left -= 1
        if self.left == 0:
            cpu_ms = 1000 * (time.process_time() - self.cpu_before)
            print(json.dumps({"seconds": time.perf_counter() - self.began, "cpu_ms": cpu_ms}))


process = CrawlerProcess(
    {
        "CONCURRENT_REQUESTS": 32,
        "CONCURRENT_REQUESTS_PER_DOMAIN": 2,
        "DOWNLOAD_DELAY": 0,
        "ROBOTSTXT_OBEY": True,
        "JOBDIR": "queue",
        "LOG_LEVEL": "ERROR",
        "TELNETCONSOLE_ENABLED": False,
    }
)
process.crawl(Keeper)
process.start()
